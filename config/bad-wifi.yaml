# The paper's problem with 80% loss, delays up to 2 s and outages. Run it with `distopt swarm`.
version: 1
name: bad-wifi
tick: 0.1
duration: 300
tolerance: 0.05
law: {type: admm}
network:
  loss: 0.8
  burst: 6
  delay: 0.7
  jitter: 1.3
  links:
    - {from: r1, to: r2, loss: 0.9, burst: 12}  # worse one way than the other
  outages:
    - {agent: r5, from: 20, to: 40}
    - {group: [r1, r2, r3], from: 60, to: 80}
robot: {model: integrator, max_speed: 1.0}
agents:
  - name: r1
    start: [2, -2]
    cost: {type: quadratic, center: [0, 0]}
    region: {type: ball, center: [0, 0], radius: 3}
  - name: r2
    start: [-3, 4]
    cost: {type: quadratic, center: [-1, 0]}
    region: {type: box, min: [null, 1], max: [0.5, null]}
  - name: r3
    start: [2, 4]
    cost: {type: quadratic, center: [0, -1]}
    region: {type: ball, center: [0, 3], radius: 3}
  - name: r4
    start: [4, 3]
    cost: {type: quadratic, center: [-1, -1]}
    region: {type: box, min: [-0.5, 1]}
  - name: r5
    start: [-2, -2]
    cost: {type: power, p: 4, center: [0, 0]}
    region: {type: ball, center: [0, 0], radius: 3}
  - name: r6
    start: [-4, 2]
    cost: {type: power, p: 4, center: [-1, 0]}
    region: {type: box, min: [null, 1], max: [0.5, null]}
  - name: r7
    start: [-2, 4]
    cost: {type: power, p: 4, center: [0, -1]}
    region: {type: ball, center: [0, 3], radius: 3}
  - name: r8
    start: [3, 1.5]
    cost: {type: power, p: 4, center: [-1, -1]}
    region: {type: box, min: [-0.5, 1]}
topology:
  type: sequence
  dwell: 0.5
  weight: 0.5
  graphs:  # neither is connected; together they are the ring
    - links: [[r1, r2], [r3, r4], [r5, r6], [r7, r8]]
    - links: [[r2, r3], [r4, r5], [r6, r7], [r8, r1]]
