import { isIP } from 'node:net'

import { downloadRoutes } from './download-routes.js'
import { onAnotherMachine } from './elsewhere.js'
import { historyRoutes } from './history.js'
import { imageRoutes } from './image-routes.js'
import { meshRoutes } from './mesh-routes.js'
import { modelRoutes } from './model-routes.js'
import { Registry } from './registry.js'
import { refusal } from './replies.js'
import { route } from './router.js'
import { runRoutes } from './run-routes.js'
import { Worker } from './worker.js'

/** Modly has these too, but nothing in this package calls them. */
const UNSERVED_ROUTES = [
  'POST /settings/hf-token',
  'POST /model/unload/{model_id}',
  'POST /optimize/transform',
  'POST /optimize/import-by-path',
  'GET /optimize/ply-to-splat',
  'GET /optimize/export',
  'POST /extensions/setup/{ext_id}',
  'GET /agent/models',
  'POST /agent/chat',
]

/** Modly 0.5 refuses a host name that it was not told of, with words that are about something else. */
function refuseForeignHost({ hosts }, { headers }) {
  const name = new URL(`http://${headers.host}`).hostname
  if (name === 'localhost' || isIP(name.replace(/^\[|\]$/g, '')) || hosts.includes(name)) return
  throw refusal(
    403,
    "Requests from web pages are not allowed. Add the page's origin to MODLY_ORIGINS to allow it.",
  )
}

function openApi(routeKeys, { version, isNewer }) {
  const paths = {}
  for (const [method, path] of routeKeys.map((key) => key.split(' '))) {
    paths[path] = { ...paths[path], [method.toLowerCase()]: {} }
  }
  paths['/model/hf-download'].get.parameters = [
    ...['repo_id', 'model_id', 'skip_prefixes', 'include_prefixes'].map((name) => ({ name, in: 'query' })),
    isNewer ? { name: 'x-hf-token', in: 'header' } : { name: 'token', in: 'query' },
  ]
  return { openapi: '3.1.0', info: { title: 'Modly API', version }, paths }
}

/** One life of the backend, from its start to its end. */
export async function createBackend(world) {
  const worker = new Worker(world)
  const registry = new Registry(world, worker)
  await registry.reload()
  const paths = { models_dir: world.modelsDir, workspace_dir: world.workspaceDir }
  const backend = { world, worker, registry, paths }
  // The bridge reads the models from here, and takes their absence for a backend that is down.
  world.registry = registry

  const routes = {
    'GET /health': () => ({ status: 'ok' }),
    ...modelRoutes(backend),
    ...downloadRoutes(backend),
    ...runRoutes(backend),
    ...meshRoutes(backend),
    ...(world.isNewer && { ...historyRoutes(backend), ...imageRoutes(backend) }),
    ...Object.fromEntries(UNSERVED_ROUTES.map((key) => [key, () => refusal(501, `The fake lacks ${key}`)])),
  }

  const serveHere = (request) => route(routes, request, refusal)
  const serveRoute = world.elsewhere ? onAnotherMachine(world, serveHere) : serveHere

  return {
    serve(request) {
      if (world.isNewer) refuseForeignHost(world, request)
      const isAllowed =
        !world.token || request.path === '/health' || request.headers['x-modly-token'] === world.token
      if (!isAllowed) return refusal(401, 'Missing or invalid token')
      if (request.path === '/openapi.json') return openApi(Object.keys(routes), world)
      return serveRoute(request)
    },
    close() {
      world.registry = undefined
      world.history.close()
      worker.kill()
    },
  }
}
