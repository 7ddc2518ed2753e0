#version 330

// Ambient light, a lamp that casts shadows and wraps round to the far side, and a Phong highlight.
// The shares are those of PyBullet's renderer, on whose pictures the simulator's detector was trained.
const float AMBIENT = 0.5;
const float IN_SHADE = 0.7;
const float GLOSS = 0.5;
const float SHININESS = 41.0;
const vec3 ONLOOKER = vec3(-1.455, -0.257, 0.26);  // highlights are drawn as seen from here, whatever the camera

uniform vec3 lamp;
uniform vec3 towards_lamp;
uniform sampler2DShadow shadows;
#ifdef TEXTURED
uniform sampler2D picture;
#endif

in vec3 place;
in vec3 facing;
in vec3 in_shadow_map;
in vec2 texel;
flat in vec3 paint;

out vec4 pixel;

void main() {
    vec3 outward = normalize(facing);
    float cosine = dot(outward, towards_lamp);
    float diffuse = (1.0 - AMBIENT) * (1.0 + cosine) / 2.0;
    float mirrored = dot(reflect(normalize(place - lamp), outward), normalize(ONLOOKER - place));
    float lit = cosine < 0.0 ? 0.0 : texture(shadows, in_shadow_map);
    float light = mix(IN_SHADE, 1.0, lit) * diffuse + lit * GLOSS * pow(max(mirrored, 0.0), SHININESS);
    pixel = vec4(paint * (AMBIENT + light), 1.0);
#ifdef TEXTURED
    pixel.rgb *= texture(picture, texel).rgb;
#endif
}
