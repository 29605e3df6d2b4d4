import * as three from 'three';
import { RoomEnvironment } from 'three/addons/environments/RoomEnvironment.js';
import type { Camera } from '../../src/geometry/camera.js';
import type { Pose3 } from '../../src/geometry/se3.js';
import type { Vec3 } from '../../src/geometry/vector.js';
import { buildScene } from './scene.js';

/** What the page offers to the script that drives it. Poses and positions are in metres, with z up. */
export interface Studio {
  readonly objects: readonly { label: string; position: Vec3 }[];
  /** A PNG, in base 64. */
  shoot(worldFromCamera: Pose3): string;
}

declare global {
  interface Window {
    openStudio(camera: Camera): Studio;
  }
}

function surfaceCentroid(model: three.Object3D): three.Vector3 {
  const [total, middle, triangle] = [new three.Vector3(), new three.Vector3(), new three.Triangle()];
  let area = 0;
  model.traverse((mesh) => {
    if (!(mesh instanceof three.Mesh)) return;
    const vertices = mesh.geometry.toNonIndexed().applyMatrix4(mesh.matrixWorld).attributes.position;
    for (let index = 0; index < vertices.count; index += 3) {
      triangle.setFromAttributeAndIndices(vertices, index, index + 1, index + 2);
      total.addScaledVector(triangle.getMidpoint(middle), triangle.getArea());
      area += triangle.getArea();
    }
  });
  return total.divideScalar(area);
}

/** The principal point is taken to be the middle of the image. */
window.openStudio = ({ width, height, fy }) => {
  const renderer = new three.WebGLRenderer({ preserveDrawingBuffer: true, antialias: true });
  renderer.setSize(width, height);
  renderer.toneMapping = three.NeutralToneMapping;
  Object.assign(renderer.shadowMap, { enabled: true, autoUpdate: false, needsUpdate: true });

  const scene = new three.Scene();
  const props = buildScene(scene);
  // Drawn in software, reflections cost more than all else, so only the things on the table have them.
  const envMap = new three.PMREMGenerator(renderer).fromScene(new RoomEnvironment(), 0.02, 0.1, 100, {
    size: 64,
  }).texture;
  for (const { model } of props) {
    model.traverse(
      (mesh) => mesh instanceof three.Mesh && Object.assign(mesh.material, { envMap, envMapIntensity: 0.25 }),
    );
  }
  // Nearest first, so that little is shaded and then covered.
  renderer.setOpaqueSort((a, b) => a.renderOrder - b.renderOrder || a.z - b.z);
  const camera = new three.PerspectiveCamera(
    three.MathUtils.radToDeg(2 * Math.atan(height / 2 / fy)),
    width / height,
    0.1,
    10,
  );
  const world = new three.Group().rotateX(-Math.PI / 2).add(camera);
  scene.add(world).updateMatrixWorld();

  return {
    objects: props.map(({ label, model }) => ({
      label,
      position: world.worldToLocal(surfaceCentroid(model)).toArray(),
    })),
    shoot({ rotation, translation }) {
      camera.position.fromArray(translation);
      // three.js cameras look along −z with y up; ours look along +z with y down.
      camera.quaternion.fromArray(rotation).multiply(new three.Quaternion(1, 0, 0, 0));
      renderer.render(scene, camera);
      return renderer.domElement.toDataURL('image/png').split(',')[1];
    },
  };
};
