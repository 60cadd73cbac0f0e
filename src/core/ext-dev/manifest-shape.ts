import * as z from 'zod'

/*
 * The keys of manifest.json that Modly 0.4.1 reads, and those for weights that 0.4.3 adds.
 * The published JSON Schema is made from these shapes, and the
 * audit takes its known keys and their types from them. Like Modly, they admit unknown keys and kinds.
 */

export const IO_KINDS = ['image', 'mesh', 'text', 'audio', 'scene']
export const PARAM_TYPES = ['int', 'float', 'string', 'select', 'file-select']
export const MODLY_ID = /^[a-z0-9][a-z0-9._-]*$/

/** The id that is nearest to a name. It is empty if the name has no Latin letter or digit. */
export const idFrom = (name: string) =>
  name
    .normalize('NFKD')
    .toLowerCase()
    .replace(/\p{M}/gu, '')
    .replace(/[^a-z0-9._-]+/g, '-')
    .replace(/^[._-]+|[._-]+$/g, '')

const text = (description: string) => z.string().optional().describe(description)
const number = (description: string) => z.number().optional().describe(description)
const texts = (description: string) => z.array(z.string()).optional().describe(description)
const anyObject = (description: string) => z.looseObject({}).optional().describe(description)
const ioKind = (description: string) => z.string().optional().meta({ description, examples: IO_KINDS })

const optionShape = z.looseObject({
  value: z.union([z.string(), z.number(), z.boolean()]),
  label: text('What the list shows.'),
})

export const paramShape = z.looseObject({
  id: z.string().min(1).describe('The key under which the value reaches your code.'),
  type: z.string().meta({
    description: "The control in Modly's editor. Any other type is shown as int.",
    examples: PARAM_TYPES,
  }),
  label: text('The name beside the control.'),
  tooltip: text('Help for the control.'),
  default: z.unknown().optional().describe('The value until the user changes it.'),
  min: number('The least value of an int or float.'),
  max: number('The greatest value of an int or float.'),
  step: number('The step of an int or float.'),
  options: z.array(optionShape).optional().describe('The choices of a select.'),
  show_if: anyObject('Shows the control only while the named params have these values.'),
  dir_from: text('For a file-select, the id of the param that holds the folder.'),
  extensions: texts('For a file-select, the file extensions to list.'),
})

const params = {
  params_schema: z
    .array(paramShape)
    .optional()
    .describe("The params. A node's own list replaces the one at the top of the manifest."),
  param_defaults: anyObject('Values by param id that replace the defaults in params_schema.'),
}

const sources = (description: string) =>
  z
    .array(
      z.looseObject({
        id: z.string(),
        provider: z.string().describe('Always "huggingface".'),
        repo_id: z.string().describe('The repository, as owner/name.'),
        revision: text('A branch, tag or commit.'),
        destination: z.string().describe('The folder for its files, below the weights folder, or ".".'),
        include_prefixes: texts('If given, only these paths are downloaded.'),
        skip_prefixes: texts('Paths that are not downloaded.'),
        checks: z.array(z.string()).describe('Files below the destination that exist once it is complete.'),
      }),
    )
    .optional()
    .describe(description)

const variantsShape = z.looseObject({
  param: z.string().describe('The id of the param whose value picks the variant.'),
  default: text('The variant of a run that picks none. By default the first.'),
  options: z.array(
    z.looseObject({
      id: z.string(),
      label: text('The name that Modly shows.'),
      include_prefixes: z.array(z.string()).describe('The paths in hf_repo that only this variant needs.'),
      checks: z.array(z.string()).describe('Files that exist once this variant is complete.'),
      size_gb: number('The size of its download.'),
      vram_gb: number('The video memory that it needs.'),
    }),
  ),
})

export const nodeShape = z.looseObject({
  id: z
    .string()
    .min(1)
    .describe('With the id of the extension, it makes the id that is run: <extension>/<node>.'),
  name: text('The name that Modly shows.'),
  input: ioKind('What the node takes. The default is image.'),
  inputs: z
    .array(z.unknown())
    .optional()
    .describe('The kinds of a node that takes two inputs, such as ["image", "mesh"].'),
  input_labels: texts('A label for each of the inputs.'),
  output: ioKind('What the node gives. The default is mesh.'),
  hf_repo: text('The Hugging Face repository of the weights, as owner/name.'),
  download_check: text('A path in the weights folder that exists once the download is complete.'),
  hf_skip_prefixes: texts('Paths in the repository that are not downloaded.'),
  hf_include_prefixes: texts('If given, only these paths in the repository are downloaded.'),
  weight_variants: variantsShape
    .optional()
    .describe('Parts of hf_repo of which a run needs only one, such as quantizations. Modly 0.4.3 or later.'),
  model_sources: sources('Several repositories, in place of hf_repo. Modly 0.4.3 or later.'),
  weight_groups: texts('The ids of the shared groups that the node needs. Modly 0.4.3 or later.'),
  ...params,
})

export const manifestShape = z.looseObject({
  id: z.string().regex(MODLY_ID).describe("The extension's id, and the name of its folder once installed."),
  type: z
    .enum(['model', 'process'])
    .optional()
    .describe("A model runs in Modly's backend, and a process in the desktop app. The default is model."),
  name: text('The name that Modly shows.'),
  displayName: text('Shown in place of name.'),
  version: text("The extension's version."),
  description: text('What the extension does.'),
  author: z
    .union([z.string(), z.looseObject({ name: z.string().optional() })])
    .optional()
    .describe('A name, or an object with one.'),
  source: text("The repository's URL. Modly's installer overwrites it."),
  tags: texts('Words that describe a model.'),
  vram_gb: number('The video memory that a model needs, in GB.'),
  generator_class: text('For a model, the class in generator.py that Modly runs.'),
  entry: text('For a process, its .js, .ts or .py file. The default is processor.js.'),
  weight_groups: z
    .array(z.looseObject({ id: z.string(), model_sources: sources('Its repositories.') }))
    .optional()
    .describe('Weights that several nodes share. Modly 0.4.3 or later.'),
  nodes: z.array(nodeShape).min(1).describe('What the extension can run.'),
  ...params,
})
