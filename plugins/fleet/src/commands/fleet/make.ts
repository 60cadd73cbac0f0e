import { parseArgs } from 'node:util'

import { Command, type Interfaces } from '@oclif/core'

import { readAddress, redisFlag, redisProperty } from '../../address.js'
import { type DelegatedMake, openDelegation, type ToolContext } from '../../host.js'
import { Submitter } from '../../submitter.js'

/** Takes out --redis. Every other word is for `make` to read. */
function splitArgv(args: string[]): { redis: string | undefined; rest: string[] } {
  const { tokens } = parseArgs({ args, options: { redis: { type: 'string' } }, strict: false, tokens: true })
  const own = tokens.filter((token) => token.kind === 'option').filter(({ name }) => name === 'redis')
  const taken = own.flatMap(({ index, inlineValue }) => (inlineValue ? [index] : [index, index + 1]))
  return {
    redis: own.map(({ value = '' }) => value).at(-1),
    rest: args.filter((_word, index) => !taken.includes(index)),
  }
}

async function submit(
  config: Interfaces.Config,
  { redis, request }: { redis: string | undefined; request: unknown },
  start: (make: DelegatedMake) => Promise<object>,
): Promise<object> {
  const host = await openDelegation(config)
  const submitter = new Submitter(() => readAddress(redis), request)
  try {
    return { ...(await start(host.makeWith('fleet:make', submitter))), batch: submitter.batch.id }
  } finally {
    await submitter.close()
  }
}

/** The build adds the arguments, flags and schemas of `make` to this command's entry in the manifest. */
export default class FleetMake extends Command {
  static override summary = "Do what `modly make` does, on the fleet's workers."
  static override description =
    'It needs no Modly of its own, and saves the files here. Run it again, and it skips what is finished, picks up the jobs that are still going, and does the rest.'
  static override examples = [
    '$ modly fleet make photos --model triposg/generate --out-dir meshes --gallery --redis redis://hub:7000',
    '$ modly fleet make photos --workflow lamp.json --out-dir lamps',
  ]
  static override enableJsonFlag = true
  static override strict = false
  static override flags = { redis: redisFlag }
  static mcp = {
    name: 'modly.fleet.make',
    title: 'Make files on several Modlys',
    description:
      'Turns pictures, prompts or meshes into finished files on the workers of a fleet, and waits for the whole batch. If the call is cut off, repeat it: finished files are skipped and running jobs picked up. modly.fleet.status lists the nodes that the workers have.',
    annotations: { readOnlyHint: false, destructiveHint: true, idempotentHint: true },
    inputSchema: { type: 'object', properties: redisProperty },
    outputSchema: { type: 'object', properties: { batch: { type: 'string' } } },
  }

  static execute({ redis, ...input }: { redis?: string }, context: ToolContext): Promise<object> {
    return submit(context.config, { redis, request: input }, (make) => make.execute(input, context))
  }

  run(): Promise<object> {
    this.parsed = true
    const { redis, rest } = splitArgv(this.argv)
    const request = rest.filter((word) => word !== '--json')
    return submit(this.config, { redis, request }, (make) => make.run(rest))
  }
}
