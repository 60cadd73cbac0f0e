import { readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { ifPresent, listFolder } from '../../base/system/files.js'

export interface Skill {
  name: string
  description: string
  /** The whole SKILL.md. */
  text: string
  /** The instructions, without the front matter. */
  body: string
}

function parseSkill(name: string, text: string): Skill {
  const [frontMatter = ''] = /^---\n.*?\n---\n/s.exec(text) ?? []
  const [, , description = ''] = /^description: *(["']?)(.*)\1$/m.exec(frontMatter) ?? []
  return { name, description, text, body: text.slice(frontMatter.length).trim() }
}

/** The packaged skills, by name. */
export async function readSkills(packageRoot: string): Promise<Skill[]> {
  const folder = join(packageRoot, 'skills')
  const skills: Skill[] = []
  for (const name of await listFolder(folder)) {
    const text = await ifPresent(readFile(join(folder, name, 'SKILL.md'), 'utf8'))
    if (text !== undefined) skills.push(parseSkill(name, text))
  }
  return skills
}
