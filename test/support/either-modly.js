import { readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { FAKE_VERSION, startFakeModly } from './fake-modly.js'
import { rawClient } from './raw-client.js'

const HELD_SECONDS = 8

let live

export function useLiveModly(modly) {
  live = modly
}

async function resetLiveModly() {
  const raw = rawClient(live.url)
  // The test before may have left a worker busy or out of step.
  await raw.stopWorkers()
  await raw.post('/model/switch', { query: { model_id: 'probe/generate' } })
  const log = join(live.modelsDir, 'probe', 'generations.jsonl')
  const logged = async () => (await readFile(log, 'utf8').catch(() => '')).split('\n').length
  const before = await logged()
  return {
    ...live,
    isLive: true,
    raw,
    env: { MODLY_API_URL: live.url },
    hold: () => ({ seconds: HELD_SECONDS }),
    release() {},
    countGenerations: async () => (await logged()) - before,
  }
}

/**
 * An idle Modly with the probe active: the real one under `npm run test:live`, and otherwise a fake.
 * `hold()` gives the params for a run that lasts: until `release()` on the fake, some seconds on the real one.
 */
export async function eitherModly(fakeOptions) {
  if (live) return resetLiveModly()
  const fake = await startFakeModly(fakeOptions)
  return {
    url: fake.url,
    version: fakeOptions?.mode ?? FAKE_VERSION,
    modelsDir: fake.modelsDir,
    extensionsDir: fake.extensionsDir,
    workspaceDir: fake.workspaceDir,
    isLive: false,
    raw: rawClient(fake.url),
    env: fake.env,
    hold() {
      fake.hold()
      return {}
    },
    release: fake.release,
    countGenerations: async () => fake.generations.length,
  }
}
