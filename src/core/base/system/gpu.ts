import { totalmem } from 'node:os'

import type { Context } from '../context.js'
import { ignoring } from '../debug.js'
import { runProgram } from './child-process.js'
import { exists } from './files.js'

/** The GPU as Modly's installer sees it. Both numbers are 0 without CUDA. */
export interface Gpu {
  accelerator: 'cuda' | 'mps' | 'cpu'
  /** The compute capability times ten, such as 86. */
  sm: number
  /** The newest CUDA that the driver runs, such as 128 for 12.8. */
  cudaVersion: number
}

const SMI_TIMEOUT_MS = 15_000
const FALLBACK_SM = 86
const OLDEST_CUDA = 118
// prettier-ignore
const CUDA_BY_LOWEST_DRIVER = [[570, 128], [560, 126], [555, 125], [550, 124], [545, 123], [535, 122], [530, 121], [525, 120]] as const

const isAppleSilicon = ({ settings }: Context) => settings.platform === 'darwin' && settings.arch === 'arm64'

/** The first card's values, or undefined where nvidia-smi is missing or fails. */
async function askNvidia({ settings, signal }: Context, fields: string): Promise<string[] | undefined> {
  const result = await runProgram('nvidia-smi', [`--query-gpu=${fields}`, '--format=csv,noheader'], {
    env: settings.env,
    signal,
    timeoutMs: SMI_TIMEOUT_MS,
  }).catch(ignoring('asking nvidia-smi'))
  signal.throwIfAborted()
  if (result?.exitCode !== 0) return undefined
  const [firstLine = ''] = result.stdout.trim().split('\n')
  return firstLine.split(',').map((value) => value.trim())
}

export async function detectGpu(context: Context): Promise<Gpu> {
  if (isAppleSilicon(context)) return { accelerator: 'mps', sm: 0, cudaVersion: 0 }
  const card = await askNvidia(context, 'compute_cap,driver_version')
  if (!card) return { accelerator: 'cpu', sm: 0, cudaVersion: 0 }
  const [capability = NaN, driver = NaN] = card.map((value) => Number.parseFloat(value))
  return {
    accelerator: 'cuda',
    sm: Math.round(capability * 10) || FALLBACK_SM,
    cudaVersion: CUDA_BY_LOWEST_DRIVER.find(([lowest]) => driver >= lowest)?.[1] ?? OLDEST_CUDA,
  }
}

/** The GPU's name and memory, or undefined without a GPU that tells. Apple Silicon shares the system's memory. */
export async function measureGpu(context: Context): Promise<{ name: string; vramGb: number } | undefined> {
  if (isAppleSilicon(context)) return { name: 'Apple Silicon', vramGb: Math.round(totalmem() / 1024 ** 3) }
  const [name, memory = ''] = (await askNvidia(context, 'name,memory.total')) ?? []
  const mebibytes = Number(/^(\d+)( MiB)?$/.exec(memory)?.[1])
  return name && mebibytes ? { name, vramGb: Math.round(mebibytes / 102.4) / 10 } : undefined
}

/** Whether AMD's compute driver is there: its device on Linux, or its SDK on Windows. */
export async function hasAmdGpu({ settings }: Context): Promise<boolean> {
  return settings.platform === 'linux' ? exists('/dev/kfd') : settings.env.HIP_PATH !== undefined
}
