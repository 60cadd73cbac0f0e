import { Protocol } from '@modelcontextprotocol/sdk/shared/protocol.js'
import {
  InitializeRequestSchema,
  type InitializeResult,
  LATEST_PROTOCOL_VERSION,
  type ServerNotification,
  type ServerRequest,
  type ServerResult,
  SUPPORTED_PROTOCOL_VERSIONS,
} from '@modelcontextprotocol/sdk/types.js'

const allow = (): void => undefined

/**
 * The SDK's protocol, plus the handshake. Its own `Server` adds only requests to the client, which we never make,
 * and loads ajv for them at every start.
 */
export class ServerProtocol extends Protocol<ServerRequest, ServerNotification, ServerResult> {
  protected assertCapabilityForMethod = allow
  protected assertNotificationCapability = allow
  protected assertTaskCapability = allow

  constructor(greeting: Pick<InitializeResult, 'serverInfo' | 'capabilities' | 'instructions'>) {
    super()
    this.setRequestHandler(InitializeRequestSchema, ({ params: { protocolVersion: wanted } }) => ({
      protocolVersion: SUPPORTED_PROTOCOL_VERSIONS.includes(wanted) ? wanted : LATEST_PROTOCOL_VERSION,
      ...greeting,
    }))
  }

  /** A method, because the base constructor calls it before any field is set. */
  protected assertRequestHandlerCapability(): void {
    // Every handler that we set belongs to a capability that we announce.
  }

  protected assertTaskHandlerCapability(method: string): void {
    throw new Error(`${method} cannot run as a task here. Follow the run id that a create tool returns.`)
  }
}
