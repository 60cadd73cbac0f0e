import { readFile } from 'node:fs/promises'
import { join } from 'node:path'

import type { Context, Warning } from '../../base/context.js'
import { hasAmdGpu } from '../../base/system/gpu.js'
import type { JsonObject } from '../../base/text/json.js'
import { stageEntries } from '../stage/contents.js'

/** Some setup scripts are stubs that import the real one, so every script and requirements file is read. */
const INSTALLS_PACKAGES = /(\.py|requirements[^/]*\.txt)$/
/** The CUDA tag is often added to the address at run time. */
const CUDA_INDEX = /download\.pytorch\.org\/whl(?!\/(nightly\/)?(cpu|rocm))/

async function findCudaIndex(stage: string): Promise<string | undefined> {
  for await (const { path, dirent } of stageEntries(stage)) {
    if (!dirent.isFile() || !INSTALLS_PACKAGES.test(path)) continue
    if (CUDA_INDEX.test(await readFile(join(stage, path), 'latin1'))) return path
  }
  return undefined
}

/** The Modly app redirects CUDA builds of PyTorch on Macs and AMD cards. We run the script as it is written. */
export async function torchIndexWarning(
  context: Context,
  stage: string,
  payload: JsonObject,
): Promise<Warning | undefined> {
  const { accelerator, platform } = payload
  const isMac = platform === 'darwin' || accelerator === 'mps'
  const isAmd = accelerator === 'rocm' || (accelerator === 'cpu' && (await hasAmdGpu(context)))
  const file = isMac || isAmd ? await findCudaIndex(stage) : undefined
  if (!file) return undefined
  return {
    code: 'TORCH_INDEX_NOT_REWRITTEN',
    message:
      `${file} may install PyTorch from a CUDA index, which has no build for ${isMac ? 'a Mac' : 'an AMD card'}. ` +
      'The Modly app rewrites that index and this command does not. If the setup fails, install from the app.',
  }
}
