/* Which PyTorch a setup is to install. It chooses as Modly's own installer does. */
import { join } from 'node:path'

import type { Context, Warning } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { type Environment, type Settings, variable } from '../../base/settings.js'
import { detectGpu, findAmdCard, type Gpu } from '../../base/system/gpu.js'
import type { JsonObject } from '../../base/text/json.js'
import { textOf } from '../manifest.js'

/* pytorch.org has no ROCm build for Windows, and AMD's index has one per chip. */
const LINUX_ROCM_INDEX = 'https://download.pytorch.org/whl/rocm7.2'
const WINDOWS_ROCM_INDEX = 'https://repo.amd.com/rocm/whl-multi-arch/'
const windowsRequirements = (chip: string) => [
  `torch[device-${chip}]==2.11.0+rocm7.14.0`,
  `torchvision[device-${chip}]==0.26.0+rocm7.14.0`,
]

const RULES_VARIABLE = 'MODLY_PIP_RULES'
const NO_CUDA = { sm: 0, cudaVersion: 0 }

const UNKNOWN_CHIP: Warning = {
  code: 'TORCH_INDEX_NOT_REWRITTEN',
  message:
    "This AMD card's chip is unknown, so setup.py may install a PyTorch that cannot use it. Set MODLY_ROCM_GFX to the chip, such as gfx1100, or MODLY_TORCH_FLAVOR to cpu.",
}

function forcedFlavor(env: Environment): string | undefined {
  const flavor = variable(env, 'MODLY_TORCH_FLAVOR')?.toLowerCase()
  if (flavor === undefined || ['cuda', 'rocm', 'cpu'].includes(flavor)) return flavor
  throw invalid(`MODLY_TORCH_FLAVOR is "${flavor}".`, {
    field: 'MODLY_TORCH_FLAVOR',
    reason: 'invalid_value',
    hint: 'Set it to cuda, rocm or cpu, or unset it.',
  })
}

async function detect(
  context: Context,
  flavor: string | undefined,
): Promise<Omit<Gpu, 'accelerator'> & { accelerator: string }> {
  if (flavor === 'cpu' || flavor === 'rocm') return { ...NO_CUDA, accelerator: flavor }
  const gpu = await detectGpu(context)
  return flavor ? { ...gpu, accelerator: flavor } : gpu
}

export interface TorchChoice {
  /** What setup.py is told of the machine. */
  inputs: JsonObject
  /** The index and the requirements that replace the script's own. */
  rocm?: { indexUrl: string; requirements: string[] }
  warning?: Warning
}

/** What the user gave wins over MODLY_TORCH_FLAVOR, and that over what is found. */
export async function chooseTorch(context: Context, given: JsonObject): Promise<TorchChoice> {
  const { env, platform, arch } = context.settings
  const flavor = forcedFlavor(env)
  const gpu = await detect(context, flavor)
  const accelerator = given.accelerator ?? gpu.accelerator
  const inputs = {
    gpu_sm: gpu.sm,
    cuda_version: gpu.cudaVersion,
    accelerator,
    torch_flavor: accelerator === 'cuda' ? 'cuda' : 'cpu',
    platform,
    arch,
  }
  const mayBeAmd = accelerator === 'cpu' && !flavor && !('accelerator' in given)
  if (accelerator !== 'rocm' && !mayBeAmd) return { inputs }
  const named = textOf(given.gfx_target) ?? variable(env, 'MODLY_ROCM_GFX')
  const card = named ? { chip: named } : await findAmdCard(context)
  if (mayBeAmd && !card) return { inputs }

  const chip = card?.chip
  const isWindows = (given.platform ?? platform) === 'win32'
  if (isWindows && !chip) return { inputs: { ...inputs, accelerator: 'cpu' }, warning: UNKNOWN_CHIP }
  const indexUrl =
    textOf(given.torch_index_url) ??
    variable(env, 'MODLY_ROCM_INDEX') ??
    (isWindows ? WINDOWS_ROCM_INDEX : LINUX_ROCM_INDEX)
  const requirements =
    variable(env, 'MODLY_ROCM_TORCH_SPEC')?.split(/\s+/) ??
    (isWindows && chip ? windowsRequirements(chip) : [])
  return {
    rocm: { indexUrl, requirements },
    inputs: {
      ...inputs,
      accelerator: 'rocm',
      torch_flavor: 'rocm',
      gfx_target: chip ?? '',
      torch_index_url: indexUrl,
    },
  }
}

/** The environment in which Python loads bin/pip-rules, which corrects the script's pip commands. */
export function withPipRules(
  { packageRoot }: Settings,
  env: Environment,
  { accelerator, platform }: JsonObject,
  rocm: TorchChoice['rocm'],
): Environment {
  const isMac = platform === 'darwin' || accelerator === 'mps'
  return {
    ...env,
    PYTHONPATH: join(packageRoot, 'bin', 'pip-rules'),
    // Or Python would write into this package.
    PYTHONDONTWRITEBYTECODE: '1',
    [RULES_VARIABLE]: JSON.stringify({ isMac, rocm, writesBytecode: !env.PYTHONDONTWRITEBYTECODE }),
  }
}
