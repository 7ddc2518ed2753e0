#version 330

uniform mat4 clip_T_world;
uniform mat4 shadow_T_world;
uniform mat4 world_T_part;

in vec3 position;
in vec3 normal;
in vec2 uv;
in vec3 colour;

out vec3 place;
out vec3 facing;
out vec3 in_shadow_map;
out vec2 texel;
flat out vec3 paint;

void main() {
    vec4 world = world_T_part * vec4(position, 1.0);
    gl_Position = clip_T_world * world;
    place = world.xyz;
    facing = mat3(world_T_part) * normal;
    in_shadow_map = (shadow_T_world * world).xyz / 2.0 + 0.5;
    texel = uv;
    paint = colour;
}
