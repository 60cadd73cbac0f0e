import { dirname, isAbsolute, join, relative } from 'node:path'

import { isInside } from '../../../dist/core/base/system/files.js'
import { isObject, tryParseJson } from '../../../dist/core/base/text/json.js'

const FOLDERS = ['workspace_dir', 'models_dir']

function mapStrings(value, change) {
  if (typeof value === 'string') return change(value)
  if (Array.isArray(value)) return value.map((item) => mapStrings(item, change))
  if (!isObject(value)) return value
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, mapStrings(item, change)]))
}

/**
 * Puts a backend on another machine, where its folders are below `elsewhere`. A test may make the same folders on
 * this one. Every other absolute path that it is sent leads to a disk of its own, which is empty.
 */
export function onAnotherMachine({ elsewhere, workspaceDir }, serve) {
  const root = dirname(workspaceDir)
  const disk = join(root, 'disk')
  const toReal = (path) => {
    if (!isAbsolute(path)) return path
    return isInside(elsewhere, path)
      ? join(root, relative(elsewhere, path))
      : join(disk, encodeURIComponent(path))
  }
  const toShown = (path) =>
    isInside(disk, path) ? decodeURIComponent(relative(disk, path)) : join(elsewhere, relative(root, path))

  return async ({ query, json, form, searchParams, ...request }) => {
    const params = tryParseJson(form?.params ?? '')
    const answer = await serve({
      ...request,
      searchParams,
      query: mapStrings(query, toReal),
      json: mapStrings(json, toReal),
      form: params ? { ...form, params: JSON.stringify(mapStrings(params, toReal)) } : form,
    })
    if (request.path !== '/settings/paths' || !answer.workspace_dir) return answer
    return Object.fromEntries(FOLDERS.map((key) => [key, toShown(answer[key])]))
  }
}
