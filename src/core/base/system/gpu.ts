import { readFile } from 'node:fs/promises'
import { totalmem } from 'node:os'
import { join } from 'node:path'

import type { Context } from '../context.js'
import { ignoring } from '../debug.js'
import { runProgram } from './child-process.js'
import { exists, listFolder } from './files.js'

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

/** The PCI device ids of each chip that AMD's index serves, the newest first. */
const CHIPS = Object.entries({
  gfx1201: '7550 7551',
  gfx1200: '7590',
  gfx1100: '7448 7449 744a 744b 744c 745e',
  gfx1101: '7460 7461 7470 747e',
  gfx1102: '73f0 7480 7481 7483 7487 7489 748b 7499 749f',
  gfx1030: '73a1 73a2 73a3 73a5 73ab 73ae 73af 73bf',
  gfx1031: '73c3 73ce 73df',
  gfx1032: '73e0 73e1 73e3 73ef 73ff',
  gfx1034: '7421 7422 7423 7424 743f',
})
const LIST_CARDS = '(Get-CimInstance Win32_VideoController).PNPDeviceID'
const POWERSHELL_TIMEOUT_MS = 30_000
const TOPOLOGY = '/sys/class/kfd/kfd/topology/nodes'

interface AmdCard {
  /** Such as gfx1100. */
  chip: string | undefined
}

/** Of the GPUs in the kernel's list, the one with the most SIMDs, since a processor's own comes first. */
export function largestGpu(nodes: string[]): AmdCard | undefined {
  const read = (node: string, key: string) => Number(new RegExp(`^${key} (\\d+)`, 'm').exec(node)?.[1] ?? 0)
  const [node = ''] = nodes.toSorted((a, b) => read(b, 'simd_count') - read(a, 'simd_count'))
  const version = read(node, 'gfx_target_version')
  if (!read(node, 'simd_count') || !version) return undefined
  const [minor, step] = [Math.floor(version / 100) % 100, version % 100].map((part) => part.toString(16))
  return { chip: `gfx${Math.floor(version / 10_000)}${minor}${step}` }
}

export async function findAmdCard({
  settings: { platform, env, packageRoot },
  signal,
}: Context): Promise<AmdCard | undefined> {
  if (platform === 'linux' && (await exists('/dev/kfd'))) {
    const read = (name: string) =>
      readFile(join(TOPOLOGY, name, 'properties'), 'utf8').catch(ignoring("reading a GPU's properties", ''))
    return largestGpu(await Promise.all((await listFolder(TOPOLOGY)).map(read)))
  }
  if (platform !== 'win32') return undefined
  const options = { env, cwd: packageRoot, signal, timeoutMs: POWERSHELL_TIMEOUT_MS }
  const args = ['-NoProfile', '-NonInteractive', '-Command', LIST_CARDS]
  const listed = await runProgram('powershell', args, options).catch(ignoring('listing the video cards'))
  signal.throwIfAborted()
  const devices = listed?.stdout.toLowerCase().match(/(?<=ven_1002&dev_)\w{4}/g)
  if (!devices) return env.HIP_PATH === undefined ? undefined : { chip: undefined }
  return { chip: CHIPS.find(([, ids]) => devices.some((device) => ids.includes(device)))?.[0] }
}
