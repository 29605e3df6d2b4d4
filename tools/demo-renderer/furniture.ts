import * as three from 'three';
import { RoundedBoxGeometry } from 'three/addons/geometries/RoundedBoxGeometry.js';
import { mergeGeometries } from 'three/addons/utils/BufferGeometryUtils.js';
import { Random } from '../../src/support/random.js';
import { part } from './tableware.js';
import { skin } from './textures.js';

// Each piece stands on y = 0 and faces +z. Lengths are metres.

const WOOD = { color: '#4a301c', roughness: 0.6 };

function upholstered(
  size: readonly number[],
  round: number,
  map: three.Texture,
  position: readonly number[],
): three.Mesh {
  const [width, height, depth] = size;
  const mesh = new three.Mesh(
    new RoundedBoxGeometry(width, height, depth, 2, round),
    new three.MeshLambertMaterial({ map }),
  );
  mesh.position.fromArray(position);
  return mesh;
}

const cloth = (colour: string): three.Texture =>
  Object.assign(skin([colour, colour], '#00000030', 1500, [9, 5]), { anisotropy: 1 });

/** With one seat it is an armchair. */
export function sofa(seats: number, colour: string, cushion?: string): three.Group {
  const [fabric, seat] = [cloth(colour), 0.54];
  const inner = seats * seat;
  const piece = new three.Group().add(
    upholstered([inner + 0.1, 0.14, 0.68], 0.02, fabric, [0, 0.18, 0]),
    upholstered([inner + 0.2, 0.5, 0.13], 0.04, fabric, [0, 0.37, -0.3]),
  );
  for (const side of [-1, 1]) {
    piece.add(upholstered([0.14, 0.38, 0.72], 0.05, fabric, [side * (inner / 2 + 0.07), 0.3, 0]));
    for (const z of [-0.3, 0.3]) {
      piece.add(part(new three.CylinderGeometry(0.025, 0.015, 0.12), WOOD, [side * (inner / 2 + 0.06), 0.06, z]));
    }
    if (!cushion) continue;
    const pillow = upholstered([0.3, 0.28, 0.1], 0.05, cloth(cushion), [side * (inner / 2 - 0.17), 0.48, -0.02]);
    piece.add(pillow.rotateY(-0.45 * side).rotateX(-0.35));
  }
  for (let index = 0; index < seats; index++) {
    const x = seat * (index - (seats - 1) / 2);
    piece.add(
      upholstered([seat - 0.01, 0.12, 0.58], 0.045, fabric, [x, 0.31, 0.08]),
      upholstered([seat - 0.01, 0.33, 0.14], 0.06, fabric, [x, 0.52, -0.19]).rotateX(-0.2),
    );
  }
  return piece;
}

export function pottedPlant(seed: number): three.Group {
  const random = new Random(seed);
  const plant = new three.Group().add(
    part(new three.CylinderGeometry(0.13, 0.095, 0.24, 24), { color: '#d9d3c5', roughness: 0.6 }, [0, 0.12, 0]),
    part(new three.CylinderGeometry(0.118, 0.118, 0.01, 24), { color: '#2b1d12', roughness: 1 }, [0, 0.238, 0]),
  );
  const shades = ['#1f4d17', '#2f6b22', '#4a8a2e'].map((color) => ({ color, leaves: [] as three.BufferGeometry[] }));
  for (let leaf = 0; leaf < 70; leaf++) {
    const reach = random.between(0.1, 0.32);
    const blade = new three.SphereGeometry(1, 6, 4).scale(0.032, 0.07, 0.004).rotateX(random.between(0.2, 0.9));
    const stalk = new three.CylinderGeometry(0.003, 0.003, reach, 3, 1, true).translate(0, reach / 2, 0);
    const shoot = mergeGeometries([blade.translate(0, reach, 0), stalk]).rotateX(random.between(0, 1));
    shades[leaf % shades.length].leaves.push(shoot.rotateY(random.between(0, 2 * Math.PI)).translate(0, 0.23, 0));
  }
  return plant.add(
    ...shades.map(
      ({ color, leaves }) => new three.Mesh(mergeGeometries(leaves), new three.MeshLambertMaterial({ color })),
    ),
  );
}
