import { basename, join } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid, ModlyError, toModlyError } from '../../base/errors.js'
import { isFile, listFolder } from '../../base/system/files.js'
import { userPath } from '../../base/system/user-paths.js'
import { didYouMean, nearMatches } from '../../base/text/suggest.js'
import { readModlyApp } from '../../modly/app.js'
import { isModlyElsewhere } from '../../modly/location.js'
import type { Workflow } from './graph.js'
import { readWorkflow } from './read.js'

export type Listed = Pick<Workflow, 'id' | 'name' | 'path' | 'updatedAt'>

export const WORKFLOWS_ELSEWHERE =
  'Modly is on another machine, and its API does not give the workflows that are saved there. Copy the file here and name it, or run this where Modly is.'

/** The workflows in the app's folder, without their content. Of two with one id, the app keeps the later. */
export async function listSaved(
  context: Context,
): Promise<{ folder: string; saved: Listed[]; unreadable: ModlyError[] }> {
  const folder = (await readModlyApp(context.settings)).workflowsDir
  const byId = new Map<string, Listed>()
  const unreadable: ModlyError[] = []
  for (const file of (await listFolder(folder)).filter((name) => /^[^.].*\.json$/i.test(name))) {
    try {
      const { id, name, path, updatedAt } = await readWorkflow(join(folder, file))
      if (updatedAt >= (byId.get(id)?.updatedAt ?? '')) byId.set(id, { id, name, path, updatedAt })
    } catch (error) {
      unreadable.push(toModlyError(error))
    }
  }
  return { folder, saved: [...byId.values()].sort((a, b) => a.name.localeCompare(b.name)), unreadable }
}

/** The workflow in that file, or the saved one with that id, name or file name. */
export async function findWorkflow(context: Context, wanted: string): Promise<Workflow> {
  const path = userPath(context.settings, wanted)
  if (!path.includes('\0') && (await isFile(path))) return readWorkflow(path)

  const { folder, saved } = await listSaved(context)
  const loose = (name: string) => name.normalize().toLowerCase()
  const [found, ...others] =
    [
      saved.filter(({ id }) => id === wanted),
      saved.filter(({ name }) => name === wanted),
      saved.filter(({ name }) => loose(name) === loose(wanted)),
      saved.filter((workflow) => [wanted, `${wanted}.json`].includes(basename(workflow.path))),
    ].find(({ length }) => length > 0) ?? []
  if (found && others.length === 0) return readWorkflow(found.path)
  if (found) {
    const ids = [found, ...others].map(({ id }) => id)
    throw invalid(`${ids.length} workflows are called "${wanted}".`, {
      field: 'workflow',
      reason: 'ambiguous_workflow',
      candidates: ids,
      hint: `Name one by its id: ${ids.join(', ')}.`,
    })
  }
  const suggestions = nearMatches(
    wanted,
    saved.map(({ name }) => name),
  )
  const next = (await isModlyElsewhere(context))
    ? WORKFLOWS_ELSEWHERE
    : '`modly workflow list` shows the saved ones.'
  throw new ModlyError('NOT_FOUND', `There is no workflow "${wanted}", as a file or in ${folder}.`, {
    hint: `${didYouMean(suggestions.map((name) => `"${name}"`))}${next}`,
    details: { field: 'workflow', suggestions },
  })
}
