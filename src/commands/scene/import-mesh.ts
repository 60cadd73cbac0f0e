import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { field, text } from '../../cli/fields.js'
import { importSceneMesh } from '../../core/modly/scene.js'

const PATH = 'Workspace path of a .glb, .obj, .stl or .ply file.'
const sent = z.unknown().optional()

export default defineCommand({
  summary: "Show a workspace mesh in Modly's window.",
  description:
    'This needs the automation bridge, which only a fork of Modly has. Without it nothing is sent and the command exits 5; use `modly scene add`. Success means that the window was told, not that the mesh is visible yet.',
  examples: ['modly scene import-mesh Workflows/chair.glb'],
  input: { meshPath: field(z.string().describe(PATH), { positional: true, tool: text(PATH) }) },
  output: z.object({
    meshPath: sent,
    url: sent,
    displayName: sent,
    status: sent,
    sceneId: sent,
    objectId: sent,
    runId: sent,
    statusUrl: sent,
  }),
  execute: ({ meshPath }, context) => importSceneMesh(context, meshPath),
  render: ({ meshPath }) => `Sent ${typeof meshPath === 'string' ? meshPath : 'the mesh'} to Modly's window.`,
  tool: {
    name: 'modly.scene.importMesh',
    title: 'Show a mesh in Modly',
    description:
      "Show a mesh in Modly's window. Works only if modly.capabilities.get lists `scene`, which stock Modly does not: use modly.scene.add.",
    effect: 'creates',
  },
})
