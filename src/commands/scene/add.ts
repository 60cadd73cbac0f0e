import { defineCommand } from '../../cli/define-command.js'
import { field, text } from '../../cli/fields.js'
import { addedShape, addToLibrary } from '../../core/modly/library.js'

export default defineCommand({
  summary: "Put a mesh in the Library of Modly's window.",
  description:
    'It is copied into the workspace as a GLB, under a name that is free. A Modly with a Queue page gets a row for it too. Nothing but a click opens a mesh in the window, so the output says where to click.',
  examples: ['modly scene add chair.glb', 'modly scene add print.3mf'],
  input: { mesh: field(text('A mesh file, or a workspace path.'), { positional: true }) },
  output: addedShape,
  execute: ({ mesh }, context) => addToLibrary(context, mesh),
  render: ({ path, open }) => `Added ${path}. ${open}`,
  tool: {
    name: 'modly.scene.add',
    title: "Add to Modly's Library",
    description: "Put a mesh in the Library of Modly's window. Tell the user `open`: where to click.",
    toolset: 'studio',
    effect: 'creates',
  },
})
