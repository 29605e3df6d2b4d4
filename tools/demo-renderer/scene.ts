import * as three from 'three';
import { RoundedBoxGeometry } from 'three/addons/geometries/RoundedBoxGeometry.js';
import { pottedPlant, sofa } from './furniture.js';
import { apple, banana, bottle, bowl, mug, orange, part, teddyBear } from './tableware.js';
import { boards, bricks, contactShadow, rug } from './textures.js';

// Metres, with y up and the origin in the middle of the table top.

const FLOOR = -0.46;

interface Prop {
  readonly label: string;
  readonly model: three.Object3D;
}

function place(scene: three.Scene, label: string, model: three.Object3D, [x, z, turn]: number[], shadow: number): Prop {
  model.scale.setScalar(0.01);
  model.position.set(x, 0, z);
  model.rotation.y = turn;
  scene.add(model);
  if (shadow > 0) scene.add(darkPatch(shadow, [x, 0.0005, z]));
  return { label, model };
}

function darkPatch(radius: number, position: readonly number[], opacity = 1): three.Mesh {
  const material = new three.MeshBasicMaterial({ map: contactShadow(), transparent: true, depthWrite: false, opacity });
  const patch = new three.Mesh(new three.PlaneGeometry(2 * radius, 2 * radius).rotateX(-Math.PI / 2), material);
  patch.position.fromArray(position);
  return patch;
}

/** A surface behind everything else. The higher its `renderOrder`, the later it is drawn. */
function matte(width: number, height: number, map: three.Texture, tile: number, renderOrder = 2): three.Mesh {
  map.repeat.set(width / tile, height / tile);
  const material = new three.MeshLambertMaterial({ map });
  return Object.assign(new three.Mesh(new three.PlaneGeometry(width, height), material), { renderOrder });
}

function addRoom(scene: three.Scene): void {
  scene.add(
    matte(5, 5, boards(2, 16, [30, 12, 42]), 2.5)
      .translateY(FLOOR)
      .rotateX(-Math.PI / 2),
  );
  scene.add(
    matte(3.3, 3.3, rug(), 3.3, 1)
      .translateY(FLOOR + 0.005)
      .rotateX(-Math.PI / 2),
  );
  scene.add(darkPatch(1.1, [0, FLOOR + 0.008, 0], 0.8));
  for (let side = 0; side < 4; side++) {
    const wall = matte(5, 2.4, bricks(), 2.2).translateY(FLOOR + 1.2);
    const skirting = part(new three.BoxGeometry(5, 0.1, 0.04), { color: '#e6e1d6', roughness: 0.6 }, [
      0,
      FLOOR + 0.05,
      0,
    ]);
    scene.add(
      new three.Group()
        .add(wall, skirting)
        .rotateY((side * Math.PI) / 2)
        .translateZ(-2.5),
    );
  }
}

function addTable(scene: three.Scene): void {
  const wood = new three.MeshLambertMaterial({ map: boards(1, 14, [33, 36, 60]) });
  const top = new three.Mesh(new RoundedBoxGeometry(0.92, 0.035, 0.84, 3, 0.008), wood).translateY(-0.0175);
  scene.add(Object.assign(top, { receiveShadow: true }));
  for (const x of [-0.4, 0.4]) {
    for (const z of [-0.36, 0.36]) {
      const leg = new three.CylinderGeometry(0.028, 0.018, -FLOOR - 0.02, 16);
      scene.add(part(leg, { color: '#5a3d24', roughness: 0.5 }, [x, FLOOR / 2 - 0.01, z]));
    }
  }
}

/** Each piece faces the table, from so far away at this angle, with a shadow of this width under it. */
function addFurniture(scene: three.Scene): void {
  for (const [model, angle, away, width] of [
    [sofa(3, '#7d8794', '#d9a53a'), Math.PI, 1.6, 2.6],
    [sofa(2, '#a8623a', '#e8e0cf'), 0, 1.6, 2],
    [sofa(1, '#3f7d6c'), Math.PI / 2, 1.55, 1.3],
    [sofa(1, '#c9a23f'), -Math.PI / 2, 1.55, 1.3],
    [pottedPlant(1), 0.76 * Math.PI, 1.9, 0.5],
    [pottedPlant(2), -0.24 * Math.PI, 1.8, 0.5],
  ] as const) {
    const shadow = darkPatch(Math.min(0.65, width / 2), [0, 0.009, 0], 0.9);
    shadow.scale.x = Math.max(1, width / 1.3);
    scene.add(
      new three.Group()
        .add(model, shadow)
        .translateY(FLOOR)
        .rotateY(angle + Math.PI)
        .translateZ(-away),
    );
  }
}

function addLight(scene: three.Scene): void {
  const sun = new three.DirectionalLight('#fff1dd', 2.1);
  sun.position.set(1.1, 2.4, 0.9);
  sun.castShadow = true;
  sun.shadow.mapSize.set(1024, 1024);
  Object.assign(sun.shadow, { radius: 4, normalBias: 0.004 });
  Object.assign(sun.shadow.camera, { left: -0.9, right: 0.9, top: 0.9, bottom: -0.9, near: 1, far: 5 });
  scene.add(sun, new three.HemisphereLight('#ffffff', '#c8bba8', 2));
}

/** Furnishes the scene, and returns what stands on the table. */
export function buildScene(scene: three.Scene): Prop[] {
  addRoom(scene);
  addTable(scene);
  addFurniture(scene);
  addLight(scene);
  return [
    place(scene, 'teddy bear', teddyBear(), [-0.03, -0.22, 0.2], 0.11),
    place(scene, 'bottle', bottle(), [0.04, 0.03, 0], 0.065),
    place(scene, 'cup', mug('#f2efe8'), [0.27, 0.16, 0.4], 0.07),
    place(scene, 'cup', mug('#1f5f94'), [-0.3, -0.12, 2.6], 0.07),
    place(scene, 'bowl', bowl('#2d7f7b'), [-0.2, 0.16, 0], 0.1),
    place(scene, 'apple', apple(), [0.22, -0.05, 0], 0.055),
    place(scene, 'orange', orange(), [0.25, -0.22, 0], 0.055),
    place(scene, 'banana', banana(), [0.04, 0.26, -1.3], 0),
  ];
}
