import { hostname } from 'node:os'
import { join } from 'node:path'

import { Command, Flags } from '@oclif/core'

import { readAddress, redisFlag } from '../../address.js'
import { Fleet } from '../../fleet.js'
import { openDelegation } from '../../host.js'
import { shortHash } from '../../layout.js'
import { printable } from '../../text.js'
import { FleetWorker } from '../../worker.js'

export default class FleetWork extends Command {
  static override summary = "Do the fleet's jobs on this machine's Modly, one at a time."
  static override description =
    'It takes jobs only for the nodes that are installed here and have their weights. Ctrl-C lets it finish its job, and a second one ends it at once.'
  static override examples = [
    '$ modly fleet work --redis redis://hub:7000',
    '$ modly fleet work --node triposg/generate --name second-gpu --api-url 127.0.0.1:8770',
  ]
  static override enableJsonFlag = true
  static override flags = {
    redis: redisFlag,
    name: Flags.string({
      description: "What status and errors call this worker. By default the machine's name.",
    }),
    node: Flags.string({
      description: 'Take jobs only for this node or extension, even if it would fetch its own weights.',
      multiple: true,
    }),
    'lease-seconds': Flags.integer({
      description: 'How long this worker may be silent before its job goes to another.',
      default: 20,
      min: 2,
    }),
  }

  async run(): Promise<object> {
    const { flags } = await this.parse(FleetWork)
    const { name = hostname(), node: only = [] } = flags
    const host = await openDelegation(this.config)
    const fleet = await Fleet.connect(readAddress(flags.redis), { isPatient: true })
    const log = (line: string) => void process.stderr.write(`${printable(line)}\n`)
    const worker = new FleetWorker({
      fleet,
      host,
      name,
      only,
      isNamed: (node) => only.some((named) => node === named || node.startsWith(`${named}/`)),
      leaseMs: flags['lease-seconds'] * 1000,
      // Two workers on one machine each have their own Modly.
      scratchRoot: join(host.stateDir, 'fleet', shortHash(process.env.MODLY_API_URL ?? '', 8)),
      log,
    })
    const stopping = new AbortController()
    const stop = () => {
      if (worker.presence.job)
        log('Stopping after this job. Ctrl-C again ends it now, and another worker takes the job.')
      stopping.abort()
    }
    process.once('SIGINT', stop).once('SIGTERM', stop)
    try {
      await worker.run(stopping.signal)
    } finally {
      fleet.close()
    }
    return { name, done: worker.presence.done }
  }
}
