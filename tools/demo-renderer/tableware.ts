import * as three from 'three';
import { Random } from '../../src/support/random.js';
import { label, skin } from './textures.js';

// Each object stands on y = 0, with y up. Lengths are centimetres.

type Finish = three.MeshStandardMaterialParameters;

export function part(
  geometry: three.BufferGeometry,
  finish: Finish,
  position: readonly number[] = [0, 0, 0],
): three.Mesh {
  const mesh = new three.Mesh(geometry, new three.MeshStandardMaterial({ roughness: 0.2, ...finish }));
  mesh.position.fromArray(position);
  return Object.assign(mesh, { castShadow: true, receiveShadow: true });
}

/** A solid of revolution; `profile` is radius, height, radius, height, … from the base upwards. */
function turned(profile: readonly number[], finish: Finish): three.Mesh {
  const points = profile.flatMap((radius, index) =>
    index % 2 ? [] : new three.Vector3(radius, profile[index + 1], 0),
  );
  const outline = new three.CatmullRomCurve3(points).getSpacedPoints(28).map(({ x, y }) => new three.Vector2(x, y));
  return part(new three.LatheGeometry(outline, 24), finish);
}

const group = (...parts: three.Object3D[]): three.Group => new three.Group().add(...parts);

export function mug(color: string): three.Group {
  const wall = [0, 0, 3.3, 0, 4, 0.7, 4.25, 4, 4.35, 9.2, 4.3, 9.7, 4.1, 9.8];
  const handle = part(new three.TorusGeometry(2.7, 0.58, 8, 16, 1.15 * Math.PI), { color }, [4.5, 5.1, 0]);
  handle.rotation.z = -0.575 * Math.PI;
  return group(
    turned(wall, { color }),
    turned([4.15, 9.78, 3.95, 9.6, 3.9, 8.5, 3.85, 6], { color: '#f4f1ea' }),
    part(
      new three.CylinderGeometry(3.9, 3.9, 0.1, 32),
      { map: skin(['#3a1d0c', '#48250f'], '#8a5a2a40', 40, [30, 30]) },
      [0, 7.6, 0],
    ),
    handle,
  );
}

export function bowl(color: string): three.Group {
  return group(
    turned([0, 0, 3.6, 0, 3.8, 0.7, 6, 2, 7.8, 4.5, 8.6, 7, 8.6, 7.5, 8.3, 7.6], { color }),
    turned([8.35, 7.6, 8.1, 7.2, 7.3, 4.6, 5.5, 2.3, 3, 1.2, 0, 1], { color: '#f1ede4' }),
  );
}

export function bottle(): three.Group {
  const profile = [0, 0, 3.2, 0, 3.6, 0.6, 3.6, 3, 3.6, 12, 3.6, 14.5, 2.9, 17, 1.6, 19, 1.35, 21, 1.3, 25];
  return group(
    turned(profile, { color: '#10280f', roughness: 0.08 }),
    part(
      new three.CylinderGeometry(3.68, 3.68, 8.5, 40, 1, true),
      { map: label('#efe6cf', '#6d1620', 'MERLOT'), roughness: 0.7 },
      [0, 8, 0],
    ),
    part(
      new three.CylinderGeometry(1.42, 1.46, 4.6, 24),
      { color: '#7d1520', metalness: 0.5, roughness: 0.35 },
      [0, 23.6, 0],
    ),
  );
}

export function apple(): three.Group {
  const profile = [0, 0.7, 1.4, 0.05, 2.9, 1, 4, 3.4, 4.15, 5.2, 3.3, 7, 1.8, 7.5, 0.6, 6.9, 0, 6.4];
  const map = skin(['#8a8f2a', '#b5301c', '#a8141a', '#a3151a', '#bb3a1e', '#c99a35'], '#e0a84a30', 420, [3, 110]);
  const stalk = part(
    new three.CylinderGeometry(0.2, 0.12, 2.4, 8),
    { color: '#3d2812', roughness: 0.9 },
    [0.2, 7.5, 0],
  );
  return group(turned(profile, { map, roughness: 0.3 }), stalk.rotateZ(-0.25));
}

export function orange(): three.Group {
  const map = skin(['#e8780a', '#f5820a', '#ee7305'], '#c9530050', 7000, [2.5, 4]);
  const fruit = part(
    new three.SphereGeometry(4.1, 24, 16),
    { map, bumpMap: map, bumpScale: 2, roughness: 0.42 },
    [0, 3.9, 0],
  );
  fruit.scale.y = 0.95;
  return group(fruit, part(new three.SphereGeometry(0.4, 8, 6), { color: '#5d6420', roughness: 0.9 }, [0, 7.6, 0]));
}

export function banana(): three.Group {
  const [length, bend] = [21, 12];
  const map = skin(['#5c5a1c', '#d8c535', ...Array(7).fill('#f0c92e'), '#d9b52c', '#3a2a10'], '#5a351280', 170, [7, 3]);
  const fruit = turned(
    [0, 0, 0.5, 0.1, 1.3, 1.5, 1.85, 4.5, 1.95, 9, 1.8, 14, 1.2, 17.3, 0.55, 18.7, 0.55, 20.8, 0, length],
    {
      map,
      roughness: 0.5,
    },
  );
  const vertices = fruit.geometry.attributes.position;
  for (let index = 0; index < vertices.count; index++) {
    const [x, along, z] = [vertices.getX(index), vertices.getY(index), vertices.getZ(index)];
    const ridge = 1 + 0.05 * Math.cos(5 * Math.atan2(z, x));
    const [angle, radius] = [(along - length / 2) / bend, bend + ridge * x];
    vertices.setXYZ(index, radius * Math.cos(angle) - bend + 2, 1.9 - ridge * z, radius * Math.sin(angle));
  }
  fruit.geometry.computeVertexNormals();
  return group(fruit);
}

export function teddyBear(): three.Group {
  const random = new Random(5);
  const plush = (stops: string[]): Finish => {
    const map = skin(stops, '#3c200c22', 16_000, [2.5, 8]);
    return { map, bumpMap: map, bumpScale: 3, roughness: 1 };
  };
  const [fur, pale, dark] = [plush(['#b98548', '#a06c36']), plush(['#ecd6ae', '#dfc293']), { color: '#120b07' }];
  const lump = (finish: Finish, [a, b, c]: number[], position: number[], pitch = 0, yaw = 0): three.Mesh => {
    const mesh = part(new three.SphereGeometry(1, 18, 12).scale(a, b, c), finish, position);
    const vertices = mesh.geometry.attributes.position;
    if (finish !== dark) vertices.array.set(vertices.array.map((value) => value + 0.045 * random.normal()));
    return mesh.rotateY(yaw).rotateX(pitch);
  };
  const paired = [-1, 1].flatMap((side) => [
    lump(fur, [1.9, 1.9, 1], [3.7 * side, 18.3, 0.2]),
    lump(pale, [1.1, 1.1, 0.6], [3.7 * side, 18.2, 0.8]),
    lump(dark, [0.48, 0.48, 0.4], [1.7 * side, 15.9, 4.2]),
    lump(fur, [1.9, 1.9, 4.3], [5.2 * side, 7.8, 1.9], 0.65, 0.6 * side),
    lump(fur, [2.3, 2.2, 4.8], [4.1 * side, 2.2, 4.4], 0, 0.45 * side),
    lump(fur, [2.2, 2.8, 1.8], [5.7 * side, 2.8, 7.8], 0, 0.45 * side),
    lump(pale, [1.5, 2, 0.7], [6.3 * side, 2.8, 9.05], 0, 0.45 * side),
    lump({ color: '#a3161c', roughness: 0.5 }, [1.4, 0.95, 0.5], [1.3 * side, 10.6, 3.7]),
  ]);
  return group(
    lump(fur, [5, 6, 4.5], [0, 5.7, 0]),
    lump(fur, [4.8, 4.3, 4.3], [0, 14.7, 0.4]),
    lump(pale, [2.1, 1.7, 1.8], [0, 13.7, 4]),
    lump(dark, [0.8, 0.55, 0.5], [0, 14.3, 5.6]),
    lump(fur, [1.4, 1.4, 1.4], [0, 2, -4.2]),
    ...paired,
  );
}
