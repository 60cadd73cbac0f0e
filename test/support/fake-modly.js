import { mkdir, mkdtemp, realpath } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

import { removeInside } from '../../dist/core/base/system/files.js'
import { afterTest } from './cleanup.js'
import { createBackend } from './fake-modly/backend.js'
import { createBridge } from './fake-modly/bridge.js'
import { Gate } from './fake-modly/gate.js'
import { History } from './fake-modly/history.js'
import { Hub } from './fake-modly/hub.js'
import { PROBE_MODELS } from './fake-modly/registry.js'
import { FakeServer } from './fake-modly/server.js'

export { reply } from './fake-modly/replies.js'
export { PROBE_MODELS }

const MODES = { '0.4.1': '0.4.1', 0.5: '0.5.0' }

/** Which Modly the fake is, in the tests that do not choose. */
export const FAKE_MODE = process.env.MODLY_TEST_FAKE || '0.4.1'
if (!MODES[FAKE_MODE]) throw new Error(`MODLY_TEST_FAKE must be ${Object.keys(MODES).join(' or ')}.`)
export const FAKE_VERSION = MODES[FAKE_MODE]

/**
 * Modly as a client sees it, traps included, until the test ends. Pass its `env` to `createSandbox`.
 *
 * @param options.mode '0.4.1', or '0.5', which follows a reading of Modly's source. By default MODLY_TEST_FAKE.
 * @param options.hosts In mode 0.5, the names in MODLY_HOSTS.
 * @param options.models Entries of `/model/all`, of which only `id` is needed, with any `params_schema`. The
 *   first is active. Models in `extensionsDir` join them at each reload. Every model but a stand-in behaves as the probe does.
 * @param options.bridge True for the fork: its bridge on a second port, and its 202 answers. `{scene: false}`
 *   gives a bridge without scene import.
 * @param options.token The `X-Modly-Token` that every route but `/health` wants.
 * @param options.generationMs How long a run lasts unless its `seconds` param says.
 * @param options.pymeshlab False makes optimizing and smoothing answer 503.
 * @param options.pillow True makes optimizing crash on a textured mesh. Without it, optimizing drops textures, as smoothing does.
 * @param options.isCutoutReady In mode 0.5, true if Modly has already fetched what its background removal needs.
 * @param options.version What `/openapi.json` says. The behaviour stays that of the mode.
 * @param options.extensionsDir A folder to scan in place of the fake's own.
 * @param options.pathPrefix Serves the API below this path, as a reverse proxy would.
 * @param options.elsewhere Puts Modly on another machine, where its folders are below this path.
 */
export async function startFakeModly(options = {}) {
  const temp = await realpath(tmpdir())
  const root = await mkdtemp(join(temp, 'modly-fake-'))
  const folders = {
    workspaceDir: join(root, 'workspace'),
    modelsDir: join(root, 'models'),
    extensionsDir: options.extensionsDir ?? join(root, 'extensions'),
  }
  await Promise.all(Object.values(folders).map((folder) => mkdir(folder, { recursive: true })))

  // What outlasts a restart.
  const { mode = FAKE_MODE } = options
  const world = {
    ...{ models: PROBE_MODELS, generationMs: 20, pymeshlab: true, version: MODES[mode], hosts: [] },
    ...options,
    ...folders,
    isNewer: mode === '0.5',
    hub: new Hub(),
    history: new History(),
    gate: new Gate(),
    generations: [],
    loads: [],
    processRuns: [],
    imports: [],
  }
  const api = new FakeServer(() => createBackend(world), options.pathPrefix)
  const bridge = options.bridge ? new FakeServer(() => createBridge(world)) : undefined
  const servers = bridge ? [api, bridge] : [api]
  const start = () => Promise.all(servers.map((server) => server.start()))
  const stop = () => Promise.all(servers.map((server) => server.stop()))
  afterTest(async () => {
    await stop()
    await removeInside(temp, root)
  })
  await start()

  return {
    ...folders,
    url: api.url,
    env: {
      MODLY_API_URL: api.url,
      ...(bridge && { MODLY_AUTOMATION_URL: bridge.url, MODLY_PROCESS_URL: bridge.url }),
    },
    /** Every request to the API, as `{method, path, query, headers, json?, form?}`. */
    requests: api.requests,
    /** Every run that was accepted, as `{id, modelId, params, image, startedAt, endedAt, overlapped}`. */
    generations: world.generations,
    /** The id of each model that was loaded, in order. */
    loads: world.loads,
    /** Hugging Face: its `repositories`, `token`, `fetches` and `cutNext`. */
    hub: world.hub,
    /** In mode 0.5, the records of its Queue page, newest first. */
    history: () => world.history.all(),
    /** In mode 0.5, starts a workflow in the window, which may be `paused` at a Wait. Gives `{id, end}`. */
    windowWorkflow: (workflow) => world.history.addWindowWorkflow(workflow),
    /** Keeps generations, process runs and downloads going until `release`. */
    hold: () => world.gate.close(),
    release: () => world.gate.open(),
    /** Closes the ports and forgets every run, but for 0.5's history. `restart` brings Modly back at the same address. */
    stop,
    restart: () => stop().then(start),
    /** Leaves the bridge running without its backend. */
    stopBackend: () => api.stop(),
    /** While on, requests to the API are taken and not answered. They are served when it goes off. */
    hang: (on = true) => api.hang(on),
    /** Acts on the next request whose "METHOD /path" matches, and then cuts its connection. */
    dropNextAnswer: (pattern = /^POST /) => api.dropNextAnswer(pattern),
    /** Replaces a route, such as `GET /model/all`, by `(request, usual) => JSON or reply(…)`. */
    override: (route, handler) => api.override(route, handler),
    /** Has `(generation) => bytes or undefined` replace what models give. */
    meddleWithResults: (resultFor) => (world.resultFor = resultFor),
    setToken: (token) => (world.token = token),
    /** In bridge mode: its `url`, `requests`, `hang`, `dropNextAnswer`, `override` and `stop`, as above. */
    bridge,
    /** What the bridge was asked to run, as `{id, processId, workspacePath, params}`, and to import. */
    processRuns: world.processRuns,
    imports: world.imports,
  }
}
