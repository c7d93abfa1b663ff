"""The metadata of products that come as surface reflectance: EMIT, EnMAP, PRISMA and HLS."""
