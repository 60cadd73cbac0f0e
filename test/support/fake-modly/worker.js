import { randomBytes } from 'node:crypto'
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

import { sphereGlb, tagOf, tagOfPicture } from '../probe.js'
import { runStandIn } from '../stand-ins.js'
import { writeScene } from './scenes.js'

function traceback(message) {
  return [
    'Traceback (most recent call last):',
    '  File "/app/api/routers/generation.py", line 171, in _run_generation',
    '  File "/app/api/services/extension_process.py", line 354, in generate',
    `RuntimeError: ${message}`,
  ].join('\n')
}

/** The worker's own traceback, inside the backend's. */
function modelTraceback(message) {
  const frame = '  File "/data/extensions/probe/generator.py", line 104, in generate'
  return traceback(`Traceback (most recent call last):\n${frame}\nRuntimeError: ${message}`)
}

function generate({ modelId, params, image }, workspaceDir) {
  const { fail, tag, subdivisions, mesh_path: meshPath } = params
  if (fail) throw new Error(fail)
  if (!modelId.endsWith('/refine'))
    return sphereGlb({ tag: Number(tag) || tagOfPicture(image), subdivisions })
  if (!meshPath) throw new Error('mesh_path is required')
  return sphereGlb({ tag: tagOf(readFileSync(resolve(workspaceDir, meshPath))), subdivisions, radius: 2 })
}

/** The model's worker process. It takes one request at a time, and its replies do not say whose they are. */
export class Worker {
  loadedId
  #world
  #waiting = []
  #work = Promise.resolve()
  #life = new AbortController()

  constructor(world) {
    this.#world = world
  }

  /** `run` is `{job, generation, model, collection, onStart}`: what a client sees, what a test sees, and what runs where. */
  submit(run) {
    this.#waiting.push(run)
    if (this.loadedId !== run.generation.modelId) this.#world.loads.push(run.generation.modelId)
    this.loadedId = run.generation.modelId
    const { signal } = this.#life
    this.#work = this.#work.then(() => this.#perform(run, signal))
  }

  /** Every run that waits for the worker fails, unless it was cancelled. */
  kill() {
    for (const run of [...this.#waiting]) {
      const error = traceback(`[${run.generation.modelId}] Subprocess died during generation`)
      this.#finish(run, { status: 'error', error })
    }
    this.unload()
  }

  /**
   * Modly takes the worker's next message for its answer. Here that is always the worst case, a run's result:
   * the run then stays `running` until it is cancelled.
   */
  unload() {
    this.#life.abort()
    this.#life = new AbortController()
    this.#work = Promise.resolve()
    this.#waiting = []
    this.loadedId = undefined
  }

  /** Modly 0.5 ends only the run that is named, and the others keep their turns. */
  cancel(job) {
    const others = this.#waiting.filter((run) => run.job !== job)
    if (this.#waiting[0]?.job !== job) return void (this.#waiting = others)
    this.unload()
    for (const run of others) this.submit(run)
  }

  async #perform(run, signal) {
    // A run that has taken another's reply is no longer waiting, but is still worked on.
    if (signal.aborted || (this.#world.isNewer && !this.#waiting.includes(run))) return
    if (this.#world.isNewer) run.onStart()
    if (run.job.status === 'pending') run.job.status = 'running'
    const durationMs = Number(run.generation.params.seconds) * 1000 || this.#world.generationMs
    for (const progress of [10, 34, 58, 82]) {
      if (signal.aborted) return
      if (run.job.status === 'running') Object.assign(run.job, { progress, step: 'Sampling' })
      await sleep(durationMs / 4, undefined, { signal }).catch(() => {})
    }
    await this.#world.gate.pass()
    if (signal.aborted) return
    // In 0.4.1 whichever run is listening takes the reply. Here that is always the wrong one, if there is a choice.
    const listener = this.#world.isNewer ? run : (this.#waiting.find((other) => other !== run) ?? run)
    this.#finish(listener, this.#outcome(run))
  }

  #outcome({ generation, model, collection }) {
    const { workspaceDir } = this.#world
    try {
      const [extension, content] = model.isStandIn
        ? runStandIn(model, generation, workspaceDir)
        : ['glb', generate(generation, workspaceDir)]
      const name = `${collection}/${Math.floor(Date.now() / 1000)}_${randomBytes(4).toString('hex')}`
      mkdirSync(join(workspaceDir, collection), { recursive: true })
      const path = extension === 'scene' ? writeScene(workspaceDir, name, content) : `${name}.${extension}`
      if (extension !== 'scene')
        writeFileSync(join(workspaceDir, path), this.#world.resultFor?.(generation) ?? content)
      return { status: 'done', progress: 100, output_url: `/workspace/${path}` }
    } catch (error) {
      return { status: 'error', error: modelTraceback(error.message) }
    }
  }

  #finish(run, outcome) {
    this.#waiting.splice(this.#waiting.indexOf(run), 1)
    run.generation.endedAt = Date.now()
    if (run.job.status !== 'cancelled') Object.assign(run.job, outcome)
  }
}
