import { ProtocolError, ProtocolErrorCode } from '@modelcontextprotocol/server'

import { type CatalogOptions, withListedNames } from '../core/agents/tools/catalog.js'
import { readSkills } from '../core/agents/tools/skills.js'

/** Each packaged skill is a prompt, for clients that take no skills from disk. */
export async function listPrompts(packageRoot: string) {
  const skills = await readSkills(packageRoot)
  return { prompts: skills.map(({ name, description }) => ({ name, description })) }
}

export async function getPrompt(packageRoot: string, name: string, options: CatalogOptions) {
  const skills = await readSkills(packageRoot)
  const skill = skills.find((candidate) => candidate.name === name)
  if (!skill) {
    const names = skills.map((candidate) => candidate.name).join(', ')
    throw new ProtocolError(
      ProtocolErrorCode.InvalidParams,
      `There is no prompt "${name}". Choose from: ${names}.`,
    )
  }
  const content = { type: 'text' as const, text: withListedNames(skill.body, options) }
  return { description: skill.description, messages: [{ role: 'user' as const, content }] }
}
