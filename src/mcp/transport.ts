import {
  isJSONRPCRequest,
  type JSONRPCMessage,
  type RequestId,
  type Transport,
} from '@modelcontextprotocol/server'
import { StdioServerTransport } from '@modelcontextprotocol/server/stdio'

import { isObject, type JsonObject } from '../core/base/text/json.js'
import { BatchAnswers, takeBatches } from './batches.js'

/** Well past the limit for JSON, which a tool can name. A longer line ends the connection. */
const LONGEST_MESSAGE = 64 * 1024 * 1024
const MISSHAPEN = 'modly/misshapen-arguments'

/** The SDK refuses arguments that are no object. Wrapped in one, they reach the tool and get its envelope. */
function wrapMisshapenArguments(message: JSONRPCMessage): JSONRPCMessage {
  if (!('method' in message) || message.method !== 'tools/call' || !message.params) return message
  const given = message.params.arguments ?? {}
  const wrapped = isObject(given) ? given : { [MISSHAPEN]: given }
  return { ...message, params: { ...message.params, arguments: wrapped } }
}

/** A call's arguments as the client sent them. */
export function argumentsOf(received: JsonObject = {}): unknown {
  return MISSHAPEN in received ? received[MISSHAPEN] : received
}

/**
 * The SDK's stdio transport, which here also takes batches. It stays open when the input ends, so that calls
 * under way can still be answered.
 */
export function stdioTransport(onClientGone: () => void): Transport {
  const batches = new BatchAnswers((answers) => process.stdout.write(`${JSON.stringify(answers)}\n`))
  const input = takeBatches((members) => {
    batches.expect(members.filter(isJSONRPCRequest).map(({ id }) => id))
    return Buffer.from(`${members.map((member) => JSON.stringify(member)).join('\n')}\n`)
  }, LONGEST_MESSAGE)
  const stdio = new StdioServerTransport(input, process.stdout, { maxBufferSize: LONGEST_MESSAGE })

  const transport: Transport = {
    async start() {
      await stdio.start()
      process.stdin.once('end', onClientGone).pipe(input, { end: false })
    },
    close: () => stdio.close(),
    async send(message) {
      const id = 'method' in message ? undefined : message.id
      if (id === undefined || !batches.settle(id, message)) await stdio.send(message)
    },
  }
  stdio.onclose = () => {
    transport.onclose?.()
    onClientGone()
  }
  stdio.onerror = (error) => transport.onerror?.(error)
  stdio.onmessage = (message) => {
    if ('method' in message && message.method === 'notifications/cancelled')
      batches.settle(message.params?.requestId as RequestId)
    transport.onmessage?.(wrapMisshapenArguments(message))
  }
  return transport
}
