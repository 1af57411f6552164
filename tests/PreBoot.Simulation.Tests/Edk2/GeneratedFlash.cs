using CsCheck;
using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Simulation.Tests;

/// <summary>Small machines, and flash with sound and odd patches for them and for their neighbours.</summary>
internal static class GeneratedFlash
{
    private const int RegionSize = 64 << 10;

    private static readonly Gen<uint> Signature = Gen.OneOfConst(0x50654u, 0x50654u, 0x50657u, 0x906a3u);
    private static readonly Gen<uint> Mask = Gen.OneOfConst(0u, 1u, 2u, 0x81u, 0xFFu, 0xFFu, 0xFFu);
    private static readonly Gen<uint> Revision = Gen.Frequency((15, Gen.UInt[0, 12]), (1, Gen.Const(0x8000_0001u)));

    private static readonly Gen<PackageSpec> Package = Gen.Select(
        Signature, Gen.UInt[0, 3], Gen.Int[1, 2], Gen.Int[1, 2], Gen.OneOfConst(0, 1, 7),
        (signature, revision, cores, threads, id) => new PackageSpec(signature, revision, cores, threads) { PlatformId = id });

    private static readonly Gen<SyntheticPatch> Sound = Gen.Select(
        Signature, Revision, Mask, Gen.Select(Signature, Mask, (other, mask) => new PatchTarget(new(other), mask)).Array[0, 2],
        (cpu, revision, mask, more) => new SyntheticPatch(cpu, revision) { PlatformMask = mask, ExtendedTargets = more });

    private static readonly Gen<byte[]> Patch = Gen.Frequency(
        (8, Sound.Select(OddPatches.Plain)),
        (1, Sound.Select(OddPatches.Ragged)),
        (1, Sound.Select(OddPatches.WithoutSizes)),
        (1, Sound.Select(OddPatches.WithDamagedData)),
        (1, Sound.Select(OddPatches.WithBadEntry)),
        (1, Sound.Select(OddPatches.WithBadTable)));

    private static readonly Gen<byte[]> Piece = Gen.Frequency(
        (12, Patch),
        (2, Gen.Select(Sound, Sound, OddPatches.Overwritten)),
        (2, Gen.OneOfConst(16, 1024, 1024, 2048).Select(size => Enumerable.Repeat((byte)0xFF, size).ToArray())));

    /// <summary>Boots with loose patches, with a volume that is searched, or with an image that has a FIT.</summary>
    public static Gen<Boot> Boots { get; } = Package.Array[1, 3]
        .Select(packages => new Boot(new MachineSpec("generated", Vendor.Intel, packages)))
        .SelectMany(boot => Gen.OneOf(
            Patch.Array[1, 6].Select(patches => boot with { Microcode = PatchSet.Of(Frame(patches)) }),
            Piece.Array[1, 6].Select(pieces => boot with { Flash = new BootFile("volume", Volume(pieces)) }),
            Patch.Array[1, 6].Select(patches => boot with { Flash = new BootFile("image", Image(patches)) })));

    private static Patch[] Frame(byte[][] patches) =>
        [.. patches.Select(bytes => IntelPatch.Parse(bytes, new("generated"), out _)!)];

    private static byte[] Image(byte[][] patches) => FlashBuilder.BuildImage(Frame(patches));

    private static byte[] Volume(byte[][] pieces)
    {
        byte[] volume = FlashBuilder.BuildVolume([new SyntheticPatch(0, 1).ToIntel()], RegionSize);
        Span<byte> region = OddPatches.RegionOf(volume)[..RegionSize];
        region.Fill(0xFF);
        pieces.SelectMany(piece => piece).ToArray().CopyTo(region);
        return volume;
    }
}
