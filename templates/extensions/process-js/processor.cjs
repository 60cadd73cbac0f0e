// A Modly process. For npm packages, add a package.json, which Modly installs.
const { randomUUID } = require('node:crypto')
const { mkdir, readFile, rename, writeFile } = require('node:fs/promises')
const { join } = require('node:path')

/** Replace this with your own work. It puts each scene under a node that scales Y. */
function stretchGlb(glb, factor) {
  if (glb.toString('latin1', 0, 4) !== 'glTF') throw new Error('The input must be a GLB file.')
  const end = 20 + glb.readUInt32LE(12)
  const gltf = JSON.parse(glb.toString('utf8', 20, end))
  for (const scene of gltf.scenes) {
    gltf.nodes.push({ scale: [1, factor, 1], children: scene.nodes })
    scene.nodes = [gltf.nodes.length - 1]
  }
  const text = Buffer.from(JSON.stringify(gltf))
  const padding = Buffer.alloc(-text.length & 3, ' ')
  const stretched = Buffer.concat([glb.subarray(0, 20), text, padding, glb.subarray(end)])
  stretched.writeUInt32LE(stretched.length, 8)
  stretched.writeUInt32LE(text.length + padding.length, 12)
  return stretched
}

module.exports = async function run(input, params, context) {
  // Modly's window sends only the params that the user has set, so each has its default here too.
  const factor = Number(params.stretch ?? 1.5)

  context.progress(10, 'Stretching')
  const glb = stretchGlb(await readFile(input.filePath), factor)

  // A cancel kills the process at any moment. So the file gets its name only once it is whole.
  context.progress(90, 'Saving')
  const folder = join(context.workspaceDir, 'Workflows')
  const filePath = join(folder, `${randomUUID()}.glb`)
  await mkdir(folder, { recursive: true })
  await writeFile(`${filePath}.part`, glb)
  await rename(`${filePath}.part`, filePath)
  return { filePath }
}
