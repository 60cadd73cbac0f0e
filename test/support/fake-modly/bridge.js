import { join, posix } from 'node:path'

import { isFile } from '../../../dist/core/base/system/files.js'
import { isObject } from '../../../dist/core/base/text/json.js'
import { capabilities, SCENE_EXTENSIONS } from './bridge-capabilities.js'
import { bridgeError, relativePath } from './bridge-replies.js'
import { bridgeRuns } from './bridge-runs.js'
import { reply } from './replies.js'
import { route } from './router.js'

async function importMesh(world, body) {
  const meshPath = relativePath((body.meshPath ?? body.mesh_path)?.trim?.())
  if (!meshPath) throw bridgeError(400, 'INVALID_WORKSPACE_PATH', 'meshPath must be relative.', 'meshPath')
  if (!SCENE_EXTENSIONS.includes(posix.extname(meshPath).toLowerCase())) {
    throw bridgeError(400, 'UNSUPPORTED_MESH_EXTENSION', `${meshPath} is not a mesh.`, 'meshPath')
  }
  const file = join(world.workspaceDir, meshPath)
  if (!(await isFile(file)))
    throw bridgeError(404, 'MESH_FILE_NOT_FOUND', `There is no ${meshPath}.`, 'meshPath')
  if (!world.registry) throw bridgeError(503, 'BACKEND_NOT_READY', 'The backend is not ready.')
  world.imports.push(meshPath)
  return {
    meshPath,
    url: `/optimize/serve-file?path=${encodeURIComponent(file)}`,
    displayName: posix.basename(meshPath),
  }
}

/** The automation bridge of the fork DrHepa/modly, as its source describes it. No real one was run. */
export function createBridge(world) {
  const runs = bridgeRuns(world)
  const routes = {
    'GET /automation/capabilities': () => capabilities(world),
    ...runs.routes,
    ...(world.bridge.scene !== false && {
      'POST /scene/import-mesh': ({ json = {} }) => importMesh(world, json),
    }),
  }

  return {
    serve(request) {
      if (request.json !== undefined && !isObject(request.json))
        return bridgeError(400, 'INVALID_JSON', 'The body is not a JSON object.')
      return route(routes, request, (status, error) => reply(status, { error }))
    },
    close: runs.close,
  }
}
