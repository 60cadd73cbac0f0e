import { Command } from '@oclif/core'

import { readAddress, redisFlag, redisProperty } from '../../address.js'
import { Fleet } from '../../fleet.js'
import { readStatus, type Status } from '../../status.js'
import { renderStatus } from '../../text.js'

export default class FleetStatus extends Command {
  static override summary = "Show the fleet's workers, batches and jobs."
  static override examples = ['$ modly fleet status --redis redis://hub:7000']
  static override enableJsonFlag = true
  static override flags = { redis: redisFlag }
  static mcp = {
    name: 'modly.fleet.status',
    title: 'Show the fleet',
    description: 'Lists the workers with their nodes, and each batch with the jobs that it has under way.',
    annotations: { readOnlyHint: true, idempotentHint: true },
    inputSchema: { type: 'object', properties: redisProperty, additionalProperties: false },
  }

  async run(): Promise<Status> {
    const { flags } = await this.parse(FleetStatus)
    const status = await Fleet.use(readAddress(flags.redis), readStatus)
    this.log(renderStatus(status))
    return status
  }
}
