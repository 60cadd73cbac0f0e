import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { readManifest } from '../../dist/core/agents/tools/manifest.js'
import { ERROR_CODES } from '../../dist/core/base/error-codes.js'
import { createSandbox, packageRoot } from '../support/sandbox.js'

const commands = readManifest(packageRoot)
const tools = new Set([...commands.values()].flatMap(({ mcp }) => mcp?.name ?? []))
const skillNames = await readdir(join(packageRoot, 'skills'))
const skillText = (name) => readFile(join(packageRoot, 'skills', name, 'SKILL.md'), 'utf8')

/** The words of a command line that name no command, or no flag of that command. */
function unknownIn(line) {
  const words = line.split(/\s+/).slice(1)
  const ids = words.map((_, index) => words.slice(0, words.length - index).join(':'))
  const command = commands.get(ids.find((id) => commands.has(id)))
  if (!command) return [...commands.keys()].some((id) => id.startsWith(`${ids[0]}:`)) ? [] : [line]
  const takesArguments = Object.keys(command.args).length > 0
  const next = words[command.id.split(':').length]
  if (!takesArguments && /^[a-z]/.test(next ?? '')) return [line]
  return (line.match(/(?<=[\s[]--)[a-z-]+/g) ?? []).filter(
    (flag) => !(flag in command.flags) && flag !== 'help',
  )
}

/** The commands, flags, tools and error codes that a text names and this package lacks. */
function unknownNames(text) {
  const lines = text.match(/(?<=`|^ *)modly [a-z][^`\n]*/gm) ?? []
  const toolNames = text.match(/\bmodly(\.[a-zA-Z]+)+/g) ?? []
  const codes = text.match(/(?<=`)(?!MODLY_)[A-Z]+(_[A-Z]+)+(?=`)/g) ?? []
  return [
    ...lines.flatMap(unknownIn),
    ...toolNames.filter((name) => !tools.has(name)),
    ...codes.filter((code) => !(code in ERROR_CODES)),
  ]
}

describe('skills', () => {
  for (const name of skillNames) {
    it(`${name} names only commands, flags, tools and error codes that exist`, async () => {
      expect(unknownNames(await skillText(name))).to.eql([])
    })
  }

  it('would notice a name that does not exist', () => {
    const text =
      '`modly helth`, `modly health now`, `modly mcp tools --all`, modly.model.lost, `NO_SUCH_CODE`, `modly mcp`'
    expect(unknownNames(text)).to.eql([
      'modly helth',
      'modly health now',
      'all',
      'modly.model.lost',
      'NO_SUCH_CODE',
    ])
  })

  it('are offered as prompts, and the instructions and descriptions too name only what exists', async () => {
    const { client, tools: listed } = await (await createSandbox()).connect(['--toolsets', 'all'])
    const { prompts } = await client.listPrompts()
    expect(prompts.map(({ name }) => name))
      .to.eql(skillNames)
      .and.include('modly-operator')
    for (const { name, description } of prompts) {
      const [{ content }] = (await client.getPrompt({ name })).messages
      expect(content.text).to.match(/^# /)
      expect(description).to.have.length.above(40)
      expect(await skillText(name))
        .to.include(`name: ${name}\n`)
        .and.include(description)
        .and.include(content.text)
    }
    expect(await client.getPrompt({ name: '../x' }).catch(({ code }) => code)).to.equal(-32602)
    expect(unknownNames(client.getInstructions() + JSON.stringify(listed))).to.eql([])
  })
})
