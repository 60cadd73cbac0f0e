// `modly model fits --vram-gb 8`, and the tool `vram.fits`. It imports nothing from modly-cli-mcp or oclif.
import { parseArgs } from 'node:util'

/** An error's `code` and `hint` reach the user, or the agent, in the usual envelope. */
const failure = (code, message, hint) => Object.assign(new Error(message), { code, hint })

export default class Fits {
  static summary = 'List the models that fit in a given amount of video memory.'
  static examples = ['$ modly model fits --vram-gb 8']
  static flags = {
    'vram-gb': { type: 'option', required: true, description: 'The video memory, in GB.' },
  }

  static mcp = {
    name: 'vram.fits',
    title: 'Models that fit',
    description: "List the ids of Modly's models that need at most the given video memory.",
    annotations: { readOnlyHint: true, idempotentHint: true, openWorldHint: false },
    inputSchema: {
      type: 'object',
      properties: { vramGb: { type: 'number', minimum: 0, description: 'The video memory, in GB.' } },
      required: ['vramGb'],
      additionalProperties: false,
    },
    outputSchema: {
      type: 'object',
      properties: { models: { type: 'array', items: { type: 'string' } } },
      required: ['models'],
    },
  }

  /** The tool. Its input has been checked against `inputSchema`. */
  static async execute({ vramGb }) {
    const url = `${process.env.MODLY_API_URL}/model/all`
    const response = await fetch(url, { signal: AbortSignal.timeout(10_000) }).catch(() => undefined)
    if (!response?.ok) throw failure('NO_MODELS', `${url} gave no list of models.`, 'Run `modly doctor`.')
    const models = await response.json()
    return { models: models.filter((model) => model.vram_gb <= vramGb).map((model) => model.id) }
  }

  /** The command. Under --json, what it returns is the envelope's `data`. */
  static async run(argv) {
    const { values } = parseArgs({ args: argv, options: { 'vram-gb': { type: 'string' } } })
    const vramGb = Number.parseFloat(values['vram-gb'])
    if (!(vramGb >= 0)) throw failure('BAD_SIZE', '--vram-gb needs a number.', 'Try --vram-gb 8.')
    const data = await Fits.execute({ vramGb })
    console.log(data.models.join('\n') || 'No model fits.')
    return data
  }
}
