import { ALSO_IN_STUDIO, LEAN_TOOLS } from '../../dist/core/agents/tools/catalog.js'
import { EXPERIMENTAL_VARIABLE, TOOLSETS } from '../../dist/core/agents/tools/manifest.js'
import { commandName, schemaFields, schemaType } from '../inputs.js'
import { anchor, code, page, prose, table } from '../markdown.js'

function argumentRow({ path, schema, required }) {
  const { description = '', minimum, maximum, default: fallback } = schema
  const range = [minimum !== undefined && `from ${minimum}`, maximum !== undefined && `up to ${maximum}`]
  const type = schema.enum?.map(code).join(', ') ?? [schemaType(schema), ...range].filter(Boolean).join(' ')
  const saysDefault = fallback === undefined || /\bdefault\b/.test(description)
  const notes = [required && 'Required.', !saysDefault && `Default: ${code(JSON.stringify(fallback))}.`]
  return [code(path), type, [prose(description), ...notes].filter(Boolean).join(' ')]
}

function effect({ readOnlyHint, destructiveHint }) {
  if (readOnlyHint) return 'Read-only.'
  return destructiveHint ? 'May end or replace something.' : 'Makes something new.'
}

function section(command) {
  const { name, description, annotations, inputSchema, outputSchema, imageKey } = command.mcp
  const fields = schemaFields(inputSchema)
  const keys = Object.keys(outputSchema?.properties ?? {})
  const notes = [
    effect(annotations),
    fields.length === 0 && 'No arguments.',
    imageKey && `The PNG that ${code(imageKey)} names is returned as a picture.`,
    keys.length > 0 && `Result: ${keys.map(code).join(', ')}.`,
    `Command: [${code(commandName(command))}](commands.md#${anchor(commandName(command))}).`,
    command.experimental && `Experimental: set ${code(`${EXPERIMENTAL_VARIABLE}=1`)}.`,
  ]
  return [
    `## ${name}`,
    prose(description),
    fields.length > 0 && table(['Argument', 'Type', 'Meaning'], fields.map(argumentRow)),
    notes.filter(Boolean).join(' '),
  ]
}

export default (manifest) => {
  const toolsetOf = ({ mcp, experimental }) => (experimental ? 'experimental' : mcp.toolset)
  const tools = Object.values(manifest.commands).filter(({ mcp }) => mcp)
  const groups = ['default', ...TOOLSETS, 'experimental']
    .map((toolset) => [toolset, tools.filter((tool) => toolsetOf(tool) === toolset)])
    .filter(([, members]) => members.length > 0)
  const named = (names) => tools.filter(({ mcp }) => names.includes(mcp.name))
  const link = ({ mcp: { name } }) => `[${name.replace('modly.', '')}](#${anchor(name)})`
  return {
    'docs/reference/tools.md': page(
      'MCP tools',
      `\`modly-mcp\` lists the default tools. \`--toolsets\` adds the named sets, and with \`plugins\` the tools of installed plugins. ${code(`${EXPERIMENTAL_VARIABLE}=1`)} adds the experimental ones.`,
      table(
        ['Set', 'Tools, each after `modly.`'],
        [
          ...groups.map(([toolset, members]) => [
            toolset,
            toolset === 'studio' ? [...members, ...named(ALSO_IN_STUDIO)] : members,
          ]),
          ['`--lean`, in place of default', named(LEAN_TOOLS)],
        ].map(([set, members]) => [set, members.map(link).join(', ')]),
      ),
      'A call gives `{ok: true, data}` or `{ok: false, error}`, with an [error code](errors.md) and a hint. "Result" names the keys of `data`. A nested argument is required only when its parent is given.',
      ...groups.flatMap(([, members]) => members.flatMap(section)),
    ),
  }
}
