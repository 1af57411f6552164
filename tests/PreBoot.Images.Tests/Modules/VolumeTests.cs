using System.IO.Compression;
using System.IO.Hashing;
using System.Text;
using CsCheck;
using PreBoot.Microcode;
using static PreBoot.Images.Tests.Samples;
using static PreBoot.Images.Tests.Volumes;

namespace PreBoot.Images.Tests;

public class VolumeTests
{
    /// <summary>Text that makes a section of 0x1040 bytes, whose header then has no byte above 127 either.</summary>
    private static readonly byte[] Text =
        Encoding.ASCII.GetBytes(string.Concat(Enumerable.Range(0, 999).Select(each => $"{each * each} is a square. ")))[..0x103C];

    private static readonly byte[] TextSection = Section(FfsSectionType.Raw, Text);

    [TestCase("standard")]
    [TestCase("Tiano under the standard type")]
    [TestCase("Tiano")]
    public void EFI_compression_is_decoded_as_UEFIExtract_decodes_it(string kind)
    {
        byte[] packed = EfiEncoder.Encode(TextSection, kind == "standard" ? EfiCompression.Standard : EfiCompression.Tiano);
        byte[] volume = Holding(kind == "Tiano" ? Guided(Tiano, packed) : Compressed(packed));
        using var folder = new TempFolder();
        Tool.Require("UEFIExtract", "uefitool-cli").Succeed(folder.Write("rom", volume), "report");

        Assert.That(packed, Has.Length.LessThan(Text.Length));
        Assert.That(File.ReadAllText(folder.PathOf("rom.report.txt")), Does.Contain($"{Crc32.HashToUInt32(TextSection):X8}"));
        Assert.That(OnlySection(volume).Data.ToArray(), Is.EqualTo(Text));
    }

    [Test]
    public void LZMA_is_decoded_with_and_without_the_x86_filter([Values] bool hasFilter)
    {
        // Many calls and jumps with near targets, which the filter rewrites.
        byte[] code = [.. Noise(20_000).Select(each => ((byte[])[0xE8, 0xE9, 0, 0, 0xFF, each, each, each])[each % 8])];

        FfsSection section = OnlySection(Holding(LzmaSection(Section(FfsSectionType.Raw, code), hasFilter)));

        Assert.That(section.Data.ToArray(), Is.EqualTo(code));
        Assert.That(section.IsCompressed);
    }

    [Test]
    public void Brotli_is_decoded() => Assert.That(OnlySection(Holding(BrotliSection())).Data.ToArray(), Is.EqualTo(Text));

    [Test]
    public void Signed_and_checksummed_sections_are_opened_where_they_lie()
    {
        byte[] signed = Guided("a7717414-c616-4977-9420-844712a735bf", [.. new byte[528], .. Checksummed(TextSection)]);
        byte[] volume = Holding(signed);

        FfsSection section = OnlySection(volume);

        Assert.That(section.IsCompressed, Is.False);
        Assert.That(volume.AsSpan((int)section.Origin.Offset, Text.Length).ToArray(), Is.EqualTo(Text));

        volume[section.Origin.Offset] ^= 1;
        Assert.That(FirmwareContents.Read(volume, "f").Findings.WithCode("PB0905").Cause, Does.Contain("CRC"));
    }

    [Test]
    public void An_unknown_encoding_is_named_and_the_sections_behind_it_are_read()
    {
        var contents = FirmwareContents.Read(Holding([.. Guided(GuidOf(7).ToString(), Text), .. NameSection("Behind")]), "f");

        Assert.That(contents.Findings.WithCode("PB0912").Cause, Does.Contain(GuidOf(7).ToString()));
        Assert.That(contents.Files.Single().Name, Is.EqualTo("Behind"));
    }

    [Test]
    public void Nested_volumes_are_found_and_deleted_files_are_not()
    {
        byte[] deleted = Module(2, "Deleted");
        deleted[FfsFile.StateOffset] ^= FfsFile.Deleted;
        byte[] inner = Volume(Module(1, "Inner"), deleted, Ffs(3, FfsFile.RawType, Volume(Module(4, "Innermost"))));

        var contents = FirmwareContents.Read((byte[])[.. Packed(inner), .. Volume(Module(5, "Outer"))], "f");

        Assert.That(
            Peim.AllIn(contents, []).Select(module => (module.Name, module.IsCompressed)),
            Is.EqualTo([("Inner", true), ("Innermost", true), ("Outer", false)]));
    }

    [Test]
    public void Endless_nesting_is_refused()
    {
        byte[] section = TextSection;
        for (int depth = 0; depth < 20; depth++)
        {
            section = Section(FfsSectionType.Disposable, section);
        }

        Assert.That(Refusal(() => FirmwareContents.Read(Holding(section), "f")).Summary, Does.Contain("more than 16 deep"));
    }

    [Test]
    public void A_flood_of_sections_is_refused()
    {
        byte[] flood = [.. Enumerable.Repeat(Section(FfsSectionType.Raw), 100_001).SelectMany(section => section)];

        Assert.That(Refusal(() => FirmwareContents.Read(Holding(flood), "f")).Summary, Does.Contain("more than 100000"));
    }

    [Test]
    public void A_size_beyond_the_limit_is_not_believed()
    {
        byte[] section = Guided(Lzma, [0x5D, 0, 0, 1, 0, .. BitConverter.GetBytes(1L << 40), 0, 0, 0, 0, 0]);

        Assert.That(FirmwareContents.Read(Holding(section), "f").Findings.Single().Cause, Does.Contain("18 bytes claim"));

        byte[] large = Guided(Lzma, [0x5D, 0, 0, 1, 0, .. BitConverter.GetBytes(257L << 20), .. new byte[64 << 10]]);
        Assert.That(Refusal(() => FirmwareContents.Read(Holding(large), "f")).Summary, Does.StartWith("more than 256 MiB"));
    }

    [Test]
    public void Damage_anywhere_ends_in_modules_or_findings()
    {
        byte[] sound = Volume(
            Module(1, "PcdPeim", Section(FfsSectionType.Raw, Pcds()), Section(FfsSectionType.PeiDepex, 6, 7, 4, 5, 8)),
            Module(2, "A", LzmaSection(TextSection), BrotliSection()),
            Module(3, "B", Compressed(EfiEncoder.Encode(TextSection, EfiCompression.Standard))));
        int used = sound.AsSpan().LastIndexOfAnyExcept((byte)0xFF);
        int noticed = 0;
        Gen.Select(Gen.Int[0, used], Gen.Byte).Array[1, 3].Holds(
            changes =>
            {
                byte[] image = [.. sound];
                Array.ForEach(changes, change => image[change.Item1] = change.Item2);
                var contents = FirmwareContents.Read(image, "f");
                List<Finding> findings = [.. contents.Findings];
                int modules = Peim.AllIn(contents, findings).Count;
                noticed += Math.Sign(findings.Count);

                // Only a header's signature, its file system and a file's state have no check of their own.
                return modules == 3 || findings.Count > 0 || contents.Files.Count < 3;
            },
            cases: 1000);

        Assert.That(noticed, Is.GreaterThan(200));
    }

    private static byte[] Holding(byte[] sections) => Volume(Ffs(1, FfsFile.FreeformType, sections));

    private static byte[] Compressed(byte[] packed) =>
        Section(FfsSectionType.Compression, [.. BitConverter.GetBytes(TextSection.Length), 1, .. packed]);

    private static byte[] Checksummed(byte[] content) => Section(
        FfsSectionType.GuidDefined,
        [.. new Guid("fc1bcdb0-7d31-49aa-936a-a4600d9dd083").ToByteArray(), 28, 0, 2, 0, .. Crc32.Hash(content), .. content]);

    private static byte[] BrotliSection()
    {
        byte[] stream = new byte[TextSection.Length];
        BrotliEncoder.TryCompress(TextSection, stream, out int length);
        return Guided(Brotli, [.. BitConverter.GetBytes((long)TextSection.Length), .. new byte[8], .. stream[..length]]);
    }

    private static FfsSection OnlySection(byte[] volume)
    {
        var contents = FirmwareContents.Read(volume, "f");
        Assert.That(contents.Findings, Is.Empty);
        return contents.Files.Single().Sections.Single();
    }
}
