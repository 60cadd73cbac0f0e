import { defineCommand } from '../cli/define-command.js'
import { makeFields, makeOutput } from '../cli/make-fields.js'
import { renderMake } from '../cli/make-text.js'
import { make } from '../core/pipelines/make/make.js'

const Make = defineCommand({
  summary: 'Turn pictures, prompts or meshes into finished files.',
  description:
    'It runs a model, a chain of nodes or a saved workflow, then simplifies, converts and saves. Everything is checked before the first run starts. Run it again, and it skips what is finished, picks up a run that is still going, and does the rest.',
  examples: [
    'modly make chair.png',
    'modly make chair.png --model builtin/inflate --faces 2000 --out chair.stl --preview',
    'modly make --prompt "a red chair" --model flux/generate --then triposg/generate --faces 20k',
    'modly make front.png --view left=left.png --view back=back.png --model hunyuan3d2mv/generate',
    'modly make scans --model mesh-smoother/smooth --param iterations=10 --out-dir smooth',
    'modly make photos --workflow "Lamp to STL" --out-dir lamps --gallery',
  ],
  input: makeFields,
  output: makeOutput,
  execute: (request, context) => make(context, request),
  render: renderMake,
})

export default Object.assign(Make, {
  /** For a plugin that has the steps done on other machines. See docs/plugins.md. */
  delegation: async (packageRoot: string) =>
    (await import('../cli/delegation.js')).openDelegation(packageRoot),
})
