using CsCheck;
using PreBoot.Microcode;

namespace PreBoot.Compatibility.Tests;

/// <summary>Both tools on generated inputs, crowded onto few signatures so that masks, revisions and rules collide.</summary>
[Parallelizable(ParallelScope.All)]
internal sealed class RandomDifferentialTests
{
    private static readonly Gen<uint> Signature = Gen.OneOfConst(0x50654u, 0x50654u, 0x50657u);
    private static readonly Gen<uint> Mask = Gen.UInt[0, 7];

    private static readonly Gen<byte[]> Intact = Gen.Select(
        Signature, Mask, Gen.OneOfConst(1u, 2u, 3u, 4u, 0xFFFF_FFFEu), Gen.Int[2001, 2004],
        Gen.Select(Signature, Mask).Array[0, 2], Gen.Int[0, 19],
        (signature, mask, revision, year, extended, chance) =>
        {
            var sample = new SyntheticPatch(signature, revision) { PlatformMask = mask, Date = new(year, 6, 15), Size = 1024 };
            PatchTarget[] table = [.. extended.Select(entry => new PatchTarget(new(entry.Item1), entry.Item2))];
            return chance switch
            {
                0 => sample.ToIntel().Bytes.ToArray().Unmarked(),
                < 6 => (sample with { ExtendedTargets = table }).ToIntel().Bytes.ToArray(),
                _ => sample.ToIntel().Bytes.ToArray(),
            };
        });

    // Damage spares the size fields, since the original never ends on a total size of 0.
    private static readonly Gen<byte[]> Broken = Gen.Select(
        Intact, Gen.OneOf(Gen.Int[0, 27], Gen.Int[975, 1023]), Gen.Byte[1, 255],
        (patch, offset, flip) => (byte[])[.. patch[..offset], (byte)(patch[offset] ^ flip), .. patch[(offset + 1)..]]);

    private static readonly Gen<string> Option = Gen.OneOf(
        Gen.Select(
            Gen.OneOfConst("", "!"), Signature, Mask, Gen.OneOfConst("", "", "", ",2", ",lt:3", ",gt:2"),
            (not, signature, mask, revision) => $"-s {not}{signature},{mask}{revision}"),
        Gen.Select(Gen.OneOfConst("before", "after"), Gen.Int[2001, 2004], (side, year) => $"--date-{side}={year}-06-15"),
        Gen.OneOfConst("--downgrade", "--downgrade", "--ignore-broken", "--no-strict-checks", "--mini-earlyfw", "-tr", "-s!"));

    private const string AllOutputs =
        "-w {out}/bundle --write-earlyfw={out}/early -K{out} -W{out}/some --write-all-named-to={out}/all";

    [Test]
    public void Selecting_and_writing_agree([Values("", "--downgrade")] string mode) =>
        Agree(Intact, $"{mode} {AllOutputs}", cases: 60);

    [Test]
    public void Listings_agree([Values("", "--downgrade", "--loose", "--loose --downgrade")] string mode) =>
        Agree(Intact, $"--no-strict-checks {mode}", cases: 150);

    [Test]
    public void Damage_is_judged_alike([Values("", "--ignore-broken")] string mode) =>
        Agree(Gen.Frequency((5, Intact), (1, Broken)), mode, cases: 150);

    [Test]
    [Explicit("Takes minutes.")]
    public void Many_more_cases_agree(
        [Values("", "--downgrade")] string mode, [Values("--loose-date-filtering", "-w {out}/bundle")] string more) =>
        Agree(Gen.Frequency((20, Intact), (1, Broken)), $"--ignore-broken {mode} {more}", cases: 5000);

    private static void Agree(Gen<byte[]> patch, string fixedOptions, int cases)
    {
        using var both = new Differential();
        both.Prepare = () => Array.ForEach(["some", "all"], name => Directory.CreateDirectory(Path.Join(both.Out, name)));
        both.ExcusesLooseDates = fixedOptions.Contains("--loose", StringComparison.Ordinal);
        var generator = Gen.Select(patch.Array[1, 5].Array[1, 4], Option.Array[0, 5]);
        for (uint seed = 0; seed < cases; seed++)
        {
            (byte[][][] files, string[] options) = generator.Generate(new PCG(1, seed), null, out _);
            IEnumerable<string> paths =
                files.Select((patches, index) => both.Folder.Write($"{seed}-{index}", [.. patches.SelectMany(each => each)]));
            both.Compare($"-vv -Ll {fixedOptions} {string.Join(' ', [.. options, .. paths])}");
        }
    }
}
