import { lstat } from 'node:fs/promises'
import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { renamePatiently } from '../../base/system/atomic-write.js'
import type { JsonObject } from '../../base/text/json.js'
import { type ModelsFolder, relativePathFault } from '../models-folder.js'
import { locateFile, type Transfer } from './transfer.js'
import { readUnfinished, type UnfinishedFiles, writeUnfinished } from './unfinished.js'

/** Modly writes to this beside a file, and resumes from it. */
export const PART_ENDING = '.part'

export interface ShortFile {
  /** On Modly's machine. */
  path: string
  bytes: number
  expectedBytes: number
  /** False if it is still under its own name, where Modly takes it for whole. */
  isSetAside: boolean
}

/** Compares each file's final size with the announced one, since Modly takes a closed connection for a file's end. */
export class SizeCheck {
  readonly shortFiles: ShortFile[] = []
  readonly #shortPaths = new Set<string>()

  private constructor(
    private readonly context: Context,
    private readonly folder: ModelsFolder,
    private readonly transfer: Transfer,
    private readonly unfinished: UnfinishedFiles,
  ) {}

  static async begin(context: Context, folder: ModelsFolder, transfer: Transfer): Promise<SizeCheck> {
    return new SizeCheck(context, folder, transfer, await readUnfinished(context, folder, transfer))
  }

  async observe({ file, status, totalBytes, bytesDownloaded }: JsonObject): Promise<void> {
    if (typeof file !== 'string') return
    const { path } = locateFile(this.transfer, file)
    const known = this.unfinished.get(path)
    const expected = typeof totalBytes === 'number' ? totalBytes : (known ?? null)
    if (status !== 'Downloaded') {
      if (expected !== known) await this.#save(this.unfinished.set(path, expected))
    } else if (expected !== null && typeof bytesDownloaded === 'number' && bytesDownloaded < expected) {
      this.#shortPaths.add(path)
      this.shortFiles.push(await this.#setAside(path, bytesDownloaded, expected))
    } else this.unfinished.delete(path)
  }

  /** Once Modly has gone through every file, only the short ones are unfinished. */
  async finish(): Promise<void> {
    await this.#save(new Map([...this.unfinished].filter(([path]) => this.#shortPaths.has(path))))
  }

  #save(files: UnfinishedFiles): Promise<void> {
    return writeUnfinished(this.context, this.folder, this.transfer, files)
  }

  /** The bytes that came are good, so the file becomes a partial one and is not deleted. */
  async #setAside(file: string, bytes: number, expectedBytes: number): Promise<ShortFile> {
    const path = join(this.folder.path ?? '', this.transfer.target, file)
    const stats =
      this.folder.isReachable &&
      !relativePathFault(file) &&
      (await lstat(path).catch(ignoring('measuring a downloaded file')))
    const isSetAside =
      Boolean(stats && stats.isFile() && stats.size === bytes) &&
      (await renamePatiently(path, path + PART_ENDING).then(
        () => true,
        ignoring('setting a short file aside', false),
      ))
    return { path, bytes, expectedBytes, isSetAside }
  }
}
