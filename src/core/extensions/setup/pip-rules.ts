import { join } from 'node:path'

import type { Context, Warning } from '../../base/context.js'
import { type Environment, type Settings, variable } from '../../base/settings.js'
import { hasAmdGpu } from '../../base/system/gpu.js'
import type { JsonObject } from '../../base/text/json.js'
import { textOf } from '../manifest.js'

/* These follow Modly's own installer. pytorch.org has no ROCm build for Windows, and AMD's index has one per chip. */
const LINUX_ROCM_INDEX = 'https://download.pytorch.org/whl/rocm7.2'
const WINDOWS_ROCM_INDEX = 'https://repo.amd.com/rocm/whl-multi-arch/'
const windowsRequirements = (chip: string) => [
  `torch[device-${chip}]==2.11.0+rocm7.14.0`,
  `torchvision[device-${chip}]==0.26.0+rocm7.14.0`,
]

const RULES_VARIABLE = 'MODLY_PIP_RULES'

const UNKNOWN_CHIP: Warning = {
  code: 'TORCH_INDEX_NOT_REWRITTEN',
  message:
    "This AMD card's chip is unknown, so setup.py may install a PyTorch that cannot use it. Set MODLY_ROCM_GFX to the chip, such as gfx1100, or install from the Modly app, which detects it.",
}

export interface Rocm {
  indexUrl: string
  /** These replace the script's own for the same packages. */
  requirements: string[]
}

/** Whether PyTorch has to come from a ROCm index, for the payload so far. What the user gave wins over what is found. */
export async function planRocm(
  context: Context,
  payload: JsonObject,
  given: JsonObject,
): Promise<{ rocm?: Rocm; inputs?: JsonObject; warning?: Warning }> {
  const { env } = context.settings
  const chip = textOf(given.gfx_target) ?? variable(env, 'MODLY_ROCM_GFX')
  const isFound =
    payload.accelerator === 'cpu' &&
    !('accelerator' in given) &&
    (Boolean(chip) || (await hasAmdGpu(context)))
  if (payload.accelerator !== 'rocm' && !isFound) return {}
  const isWindows = payload.platform === 'win32'
  if (isWindows && !chip) return { warning: UNKNOWN_CHIP }

  const indexUrl =
    textOf(given.torch_index_url) ??
    variable(env, 'MODLY_ROCM_INDEX') ??
    (isWindows ? WINDOWS_ROCM_INDEX : LINUX_ROCM_INDEX)
  const requirements =
    variable(env, 'MODLY_ROCM_TORCH_SPEC')?.split(/\s+/) ??
    (isWindows && chip ? windowsRequirements(chip) : [])
  return {
    rocm: { indexUrl, requirements },
    inputs: { accelerator: 'rocm', torch_flavor: 'rocm', gfx_target: chip ?? '', torch_index_url: indexUrl },
  }
}

/** The environment in which Python loads bin/pip-rules, which corrects the script's pip commands. */
export function withPipRules(
  { packageRoot }: Settings,
  env: Environment,
  { accelerator, platform }: JsonObject,
  rocm: Rocm | undefined,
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
