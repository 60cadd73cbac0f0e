// The selections that cut across toolsets. A tool declares the one toolset that is its own.

/** The tools of other toolsets that `studio` has too. */
export const ALSO_IN_STUDIO = [
  'modly.mesh.inspect',
  'modly.mesh.preview',
  'modly.mesh.convert',
  'modly.doctor',
]

export const MAKE_TOOLS = ['modly.make', 'modly.make.wait', 'modly.make.cancel', 'modly.make.list']

/** All that `--lean` lists, which must stay within 12 tools and 20 KB. */
export const LEAN_TOOLS = [
  ...MAKE_TOOLS,
  'modly.nodes.list',
  'modly.model.params',
  'modly.ext.search',
  'modly.workflow.list',
  'modly.diagnostic.guidance',
  'modly.doctor',
  'modly.backend.start',
  'modly.scene.add',
]
