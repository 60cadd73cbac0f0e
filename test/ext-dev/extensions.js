// Sound extensions, as `{ [file]: content }`, to which a test does one thing.
import { mkdir, writeFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'

export const GENERATOR = `from services.generators.base import BaseGenerator


class CubeGenerator(BaseGenerator):
    def load(self):
        self._model = object()

    def generate(self, image_bytes, params, progress_cb=None, cancel_event=None):
        path = self.outputs_dir / "cube.glb"
        path.write_bytes(b"glTF")
        return path
`

export const SETUP = `import json, subprocess, sys
from pathlib import Path

args = json.loads(sys.argv[1])
venv = Path(args["ext_dir"]) / "venv"
subprocess.run([args["python_exe"], "-m", "venv", str(venv)], check=True)
subprocess.run([str(venv / "bin" / "python"), "-m", "pip", "install", "numpy"], check=True)
`

export const NODE = { id: 'generate', input: 'image', output: 'mesh' }
export const MANIFEST = {
  id: 'cube',
  name: 'Cube',
  version: '1.2.0',
  generator_class: 'CubeGenerator',
  nodes: [NODE],
}

export const model = (manifest = {}, files = {}) => ({
  'manifest.json': JSON.stringify({ ...MANIFEST, ...manifest }, null, 2),
  'generator.py': GENERATOR,
  ...files,
})

export const meshProcess = (manifest = {}, files = {}) =>
  model(
    {
      type: 'process',
      generator_class: undefined,
      nodes: [{ id: 'tidy', input: 'mesh', output: 'mesh' }],
      ...manifest,
    },
    { 'generator.py': undefined, 'processor.js': 'module.exports = async (input) => input\n', ...files },
  )

export async function writeExtension(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    if (content === undefined) continue
    await mkdir(dirname(join(folder, name)), { recursive: true })
    await writeFile(join(folder, name), content)
  }
  return folder
}
