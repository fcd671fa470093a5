# Waves between neighbouring places, with several sources for a trait. It is made for a whole atlas.
name: atlas
