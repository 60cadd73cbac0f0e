import { Args, Command } from '@oclif/core'

import { readAddress, redisFlag, redisProperty } from '../../address.js'
import { Fleet } from '../../fleet.js'
import { cancelBatch } from '../../status.js'

const BATCH = "The batch's id, which `modly fleet make` prints and the fleet's status lists."

export default class FleetCancel extends Command {
  static override summary = 'Withdraw a batch.'
  static override description =
    'Its waiting jobs go, its running jobs are cancelled, and its `fleet make` ends. Files that are saved stay.'
  static override examples = ['$ modly fleet cancel 3f9a1c2e --redis redis://hub:7000']
  static override enableJsonFlag = true
  static override args = { batch: Args.string({ description: BATCH, required: true, ignoreStdin: true }) }
  static override flags = { redis: redisFlag }
  static mcp = {
    name: 'modly.fleet.cancel',
    title: 'Cancel a batch of the fleet',
    description: 'Withdraws the waiting jobs of a batch and cancels its running ones. Saved files stay.',
    annotations: { readOnlyHint: false, destructiveHint: true, idempotentHint: true },
    inputSchema: {
      type: 'object',
      properties: { batch: { type: 'string', description: BATCH }, ...redisProperty },
      required: ['batch'],
      additionalProperties: false,
    },
  }

  async run(): Promise<object> {
    const { args, flags } = await this.parse(FleetCancel)
    const result = await Fleet.use(readAddress(flags.redis), (fleet) => cancelBatch(fleet, args.batch))
    this.log(`Cancelled batch ${result.batch}, and withdrew ${result.withdrawn} of its jobs.`)
    return result
  }
}
