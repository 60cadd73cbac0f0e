import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

import { expect } from 'chai'

import { ERROR_CODES } from '../../dist/core/base/error-codes.js'
import { anchor } from '../../scripts/markdown.js'
import { CHILD_VARIABLES, VARIABLES } from '../../scripts/variables.js'
import { packageRoot } from '../support/sandbox.js'

const read = (...path) => readFileSync(join(packageRoot, ...path), 'utf8')
const commands = () => Object.values(JSON.parse(read('oclif.manifest.json')).commands)

/** A reference page's sections, by heading. */
function sectionsOf(name) {
  const sections = read('docs', 'reference', name).split('\n## ').slice(1)
  return new Map(sections.map((section) => [section.split('\n')[0], section]))
}

/** A variable is read by its quoted name, as a property of an environment, or by destructuring one. */
function variablesIn(source) {
  const reads =
    /(?<=(?<!code: )['"`])MODLY_\w+(?=['"`])|(?<=\.)MODLY_\w+|MODLY_\w+(?=[\w\s,:]*\}\s*=\s*[\w.]*env\b)/g
  return (source.match(reads) ?? []).filter((name) => !(name in ERROR_CODES))
}

describe('the reference pages', () => {
  it('list exactly the MODLY_* variables that the source reads', () => {
    const files = readdirSync(join(packageRoot, 'src'), { recursive: true }).filter((name) =>
      name.endsWith('.ts'),
    )
    const names = new Set(files.flatMap((name) => variablesIn(read('src', name))))
    expect([...names], 'Keep scripts/variables.js in step').to.have.members(
      Object.keys({ ...VARIABLES, ...CHILD_VARIABLES }),
    )
  })

  it('would notice a variable however it is read', () => {
    const source = "variable(env, 'MODLY_A'); env.MODLY_B; const { MODLY_C, HOME } = settings.env"
    expect(variablesIn(source)).to.deep.equal(['MODLY_A', 'MODLY_B', 'MODLY_C'])
  })

  it('give every command with its flags, and every tool with its arguments', () => {
    const [commandSections, toolSections] = ['commands.md', 'tools.md'].map(sectionsOf)
    for (const { id, flags, mcp } of commands()) {
      const section = commandSections.get(`modly ${id.replaceAll(':', ' ')}`)
      for (const name of Object.keys(flags).filter((flag) => !['json', 'api-url'].includes(flag))) {
        expect(section, id).to.match(new RegExp(`^\\| \`(-\\w, )?--${name}[ \`]`, 'm'))
      }
      for (const name of Object.keys(mcp?.inputSchema.properties ?? {})) {
        expect(toolSections.get(mcp.name), mcp.name).to.include(`| \`${name}\` |`)
      }
    }
  })

  it('link only to headings that exist', () => {
    for (const name of ['commands.md', 'tools.md']) {
      const links = [...read('docs', 'reference', name).matchAll(/\]\(([\w.]*)#([\w-]+)\)/g)]
      expect(links).not.to.deep.equal([])
      for (const [, target, fragment] of links) {
        expect([...sectionsOf(target || name).keys()].map(anchor)).to.include(fragment)
      }
    }
  })
})
