// Reads the triangles that a GLB shows, with this package's own reader or with glTF-Transform, and prints their count.
const [reader, file] = process.argv.slice(2)
const geometry = (name) => import(`../../dist/core/geometry/${name}.js`)

async function readWithLibrary() {
  const [{ createIo }, { listShownMeshes, shapeOf }, { placeCopies }, { dropUnusedVertices }] =
    await Promise.all(['scene/load', 'scene/primitives', 'shape/transform', 'shape/vertices'].map(geometry))
  const parts = listShownMeshes(await createIo().read(file)).flatMap(({ mesh, matrices }) =>
    mesh.listPrimitives().map((primitive) => placeCopies(dropUnusedVertices(shapeOf(primitive)), matrices)),
  )
  return { parts }
}

// Both have the own reader's modules loaded, as a command would for its other formats.
const { readMesh } = await geometry('read')
const { parts } = await (reader === 'own' ? readMesh(file, { shapeOnly: true }) : readWithLibrary())
console.log(parts.reduce((sum, { indices }) => sum + indices.length / 3, 0))
