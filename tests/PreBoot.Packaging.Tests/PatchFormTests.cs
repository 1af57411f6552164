using System.Buffers.Binary;
using System.Text;
using CsCheck;
using PreBoot.Images;
using PreBoot.Microcode;
using static PreBoot.Images.Tests.Samples;

namespace PreBoot.Packaging.Tests;

/// <summary>Patches as firmware trees keep them, and what is only named.</summary>
public class PatchFormTests
{
    private static readonly Patch Zen5 = Amd(0xb40f40, 0x0b404035);

    private static IEnumerable<uint> Dwords => Skylake.Raw().Chunk(4).Select(dword => BitConverter.ToUInt32(dword));

    private static string Inc => "; 0x506e3, for Skylake\r\n" + string.Concat(Dwords.Select(dword => $"dd 0{dword:x8}h ; 1\r\n"));

    private static string Cells => string.Concat(Dwords.Select(dword => $"\n\t0x{BinaryPrimitives.ReverseEndianness(dword):x8}"));

    private static string Dtsi =>
        $"/*\n * data = <1>\n */\ncompatible = \"intel,microcode\";\nintel,header-version = <1>;\n\ndata = <{Cells}\n\t>;\n";

    [Test]
    public void A_PSP_header_states_the_size([Values(256, 512)] int signature)
    {
        byte[] image = Signed(Zen5.Raw(), Zen5.Size, signature);

        AssertHolds(Read(image), Zen5);
        AssertHolds(Read([.. image, .. Signed(Milan.Raw(), Milan.Size, signature)]), Zen5, Milan);
        Assert.That(Read([.. Noise(999), .. image]).Patches.Single().Size, Is.EqualTo(14368));
    }

    [TestCase(100, "PB0102")]
    [TestCase(20_000, "PB0101")]
    public void A_PSP_header_with_a_wrong_size_gives_no_patch(int size, string code)
    {
        PatchSet set = Read(Signed(Zen5.Raw(), size, 256));

        Assert.That((set.Patches.Count, set.IsWhole, set.Findings.Codes()), Is.EqualTo((0, false, code)));
    }

    [TestCase(0x500f00u, 0x0500000bu, 0x5800, 1383)]
    [TestCase(0x600f00u, 0x06000017u, 0x6800, 2432)]
    [TestCase(0x300f00u, 0x03000002u, 0x1200, 960)]
    public void Patches_for_engineering_samples_are_read(uint signature, uint revision, int id, int size)
    {
        byte[] released = Amd(signature, revision).Raw();
        byte[] sample = released[..size];
        BinaryPrimitives.WriteUInt16LittleEndian(sample.AsSpan(24), (ushort)id);

        Assert.That(Read([.. sample, .. sample]).Patches.Select(patch => (patch.Revision, patch.Size)),
            Is.EqualTo([(revision, size), (revision, size)]));
        Assert.That(Read(released[..(size - 1)]).Findings.Codes(), Is.EqualTo("PB0101"));
    }

    [Test]
    public void Source_forms_are_read([Values("utf-8", "utf-16")] string encoding, [Values] bool isUpperCase)
    {
        foreach (string text in (string[])[Inc, $"A title\n\n{Inc}", Dtsi, Dtsi.Replace("\n\t0x", ">, <0x").Replace("<>, ", "")])
        {
            AssertHolds(Read(Encoding.GetEncoding(encoding).GetBytes(isUpperCase ? text.ToUpperInvariant() : text)), Skylake);
        }
    }

    [Test]
    public void A_device_tree_may_have_several_nodes() =>
        AssertHolds(Read(Encoding.UTF8.GetBytes($"/ {{ update@0 {{ {Dtsi} }}; update@1 {{ {Dtsi} }}; }};")), Skylake, Skylake);

    [Test]
    public void A_number_of_no_stated_base_is_refused_with_its_line()
    {
        Finding error = Read(Encoding.UTF8.GetBytes($"{Inc}dd 00000010\n")).Findings.Single();

        Assert.That((error.Code, error.Location!.Line), Is.EqualTo(("PB0222", (Skylake.Size / 4) + 2)));
    }

    [Test]
    public void Source_text_that_is_cut_short_gives_no_patch() =>
        Gen.Select(Gen.OneOfConst(Inc[..^20], Dtsi[..^3]), Gen.Double[0, 1]).Holds(cut =>
            Read(Encoding.UTF8.GetBytes(cut.Item1[..(int)(cut.Item1.Length * cut.Item2)]))
                is { Patches.Count: 0, IsWhole: false });

    [TestCase("0420190746000000008020000000000000000000000000004800000000AAAAAA", "PB0109", "family 0Fh")]
    [TestCase("5252415300000000D9070F01F20600000000000001000000", "PB0109", "VIA")]
    [TestCase("504B0304", "PB0262", "zip")]
    [TestCase("213C617263683E0A64656269616E2D62696E617279", "PB0262", "Debian package")]
    [TestCase("EDABEEDB", "PB0262", "RPM")]
    public void What_is_not_supported_is_called_by_its_name(string start, string code, string name)
    {
        byte[] file = [.. Convert.FromHexString(start), .. Noise(900)];
        using var folder = new TempFolder();
        folder.Write("other", file);
        PatchSet alone = MicrocodeReader.Read(folder.Root);
        folder.Write("patch", Skylake.Raw());

        Assert.That(Read(file).Findings.Labels(), Is.EqualTo([$"error {code}"]));
        Assert.That(Read(BootFiles.Gzip(file)).Findings.Single().Summary, Does.Contain(name));
        Assert.That(alone.Findings.WithCode("PB0207").Summary, Does.Contain("supported"));
        Assert.That(MicrocodeReader.Read(folder.Root).Findings.Labels(), Is.EqualTo([$"warning {code}"]));
    }

    [Test]
    public void A_zip_archive_that_stores_a_patch_is_not_taken_as_read() =>
        Assert.That(Read([.. "PK\x03\x04"u8, .. Noise(50), .. Skylake.Raw()]).Findings.Labels(), Is.EqualTo(["warning PB0262"]));

    private static byte[] Signed(byte[] patch, int size, int signature) =>
        [.. new byte[16], .. "$PS1"u8, .. BitConverter.GetBytes(size), .. new byte[232], .. patch, .. Noise(signature)];
}
