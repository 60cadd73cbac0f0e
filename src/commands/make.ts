import { defineCommand } from '../cli/define-command.js'
import { isStatus, renderStatus, summarizeStatus } from '../cli/make/detached-text.js'
import { detachableFields, detachableOutput, makeDetached, refuseAsSubcommand } from '../cli/make/detached.js'
import { requestOf } from '../cli/make/fields.js'
import { renderMake } from '../cli/make/text.js'
import { MAKE_ARGUMENT_TEXTS } from '../cli/make/tool-texts.js'
import { makeRecorded } from '../core/jobs/detached/perform.js'

const Make = defineCommand({
  summary: 'Turn pictures, prompts or meshes into finished files.',
  description:
    'It runs a model, a chain of nodes or a saved workflow, then simplifies, converts and saves. Everything is checked before the first run starts. Run it again, and it skips what is finished, picks up a run that is still going, and does the rest. A take is one numbered try, with its own seed. The same input, nodes, params and take are generated once, whatever the name or finishing.',
  examples: [
    'modly make chair.png',
    'modly make chair.png --model builtin/inflate --faces 2000 --out chair.stl --preview',
    'modly make --prompt "a red chair" --model juggernaut-xl/generate --then triposg/generate --faces 20k',
    'modly make front.png --view left=left.png --view back=back.png --model hunyuan3d2mv/generate',
    'modly make scans --model mesh-smoother/smooth --param iterations=10 --out-dir smooth',
    'modly make photos --workflow "Lamp to STL" --out-dir lamps --gallery',
    'modly make photos --out-dir meshes --detach',
    'modly make chair.png --takes 4',
    'modly make chair.png --take 3 --for print --height 80mm',
    'modly make --sheet jobs.csv --out-dir assets',
  ],
  input: detachableFields,
  output: detachableOutput,
  async execute({ detach, timeoutMs, ...input }, context) {
    const request = await requestOf(context, input)
    refuseAsSubcommand(request)
    const isDetached = context.surface === 'mcp' || (detach && !request.dryRun)
    return isDetached ? await makeDetached(context, request, timeoutMs) : await makeRecorded(context, request)
  },
  render: (data) => (isStatus(data) ? renderStatus(data) : renderMake(data)),
  tool: {
    name: 'modly.make',
    title: 'Make finished files',
    description:
      'Turn pictures, prompts or meshes into finished files in one call: run a model, a chain (model, then) or a saved workflow, then simplify, scale, convert and save. Give absolute paths, and out or outDir. If state is running, call modly.make.wait; the work goes on by itself. A repeat skips what is finished, and other finishing reuses the shape. takes: 4 shows four tries; take: 2 then keeps that seed. A batch of over 10 lists only its failures.',
    argumentTexts: MAKE_ARGUMENT_TEXTS,
    toolset: 'studio',
    effect: 'destroys',
    imageKey: 'preview',
    summarize: (data) => (isStatus(data) ? summarizeStatus(data) : ''),
  },
})

export default Object.assign(Make, {
  /** For a plugin that has the steps done on other machines. See docs/plugins.md. */
  delegation: async (packageRoot: string) =>
    (await import('../cli/make/delegation.js')).openDelegation(packageRoot),
})
