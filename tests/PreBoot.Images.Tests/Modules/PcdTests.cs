using CsCheck;
using PreBoot.Microcode;
using static PreBoot.Images.Tests.Samples;
using static PreBoot.Images.Tests.Volumes;

namespace PreBoot.Images.Tests;

public class PcdTests
{
    private static readonly Peim PcdPeim = Peim.Parse(Module(1, "PcdPeim", Section(FfsSectionType.Raw, Pcds())), "f");

    [Test]
    public void Every_kind_of_token_is_listed() => Assert.That(
        PcdPeim.Pcds!.Tokens.Select(token => $"{token.Key} {token.TypeName} {token.Size} {token.Storage} {token.DefaultText}"),
        Is.EqualTo(
        [
            "1 UINT32 4 Database 0x40", "2 BOOLEAN 1 Database FALSE", "UefiCpuPkg:0x5 UINT64 8 Database 0x0",
            "4 VOID* 8 Database {0x61, 0x62, 0x00}", "5 UINT16 2 Hii 0x7", "6 UINT8 1 Vpd ",
        ]));

    [TestCase("1=1024", 0, "0x400")]
    [TestCase("0x2 = true", 1, "TRUE")]
    [TestCase("ac05bf33-995a-4ed4-aab8-ef7ae80f5cb0:5=0xffffffffffffffff", 2, "0xffffffffffffffff")]
    [TestCase("gUefiCpuPkgTokenSpaceGuid.PcdCpuMicrocodePatchAddress=0xffe00000", 2, "0xffe00000")]
    [TestCase("4={1, 0x02}", 3, "{0x01, 0x02}")]
    [TestCase("4=L\"a=\"", 3, "{0x61, 0x00, 0x3d, 0x00, 0x00, 0x00}")]
    [TestCase("5=9", 4, "0x9")]
    public void An_override_changes_its_token_alone_in_the_modules_file(string argument, int index, string value)
    {
        string?[] expected = [.. PcdPeim.Pcds!.Tokens.Select(token => token.DefaultText)];
        expected[index] = value;

        Peim changed = PcdOverrides.Apply([PcdPeim], [argument]).Single();

        Assert.That(PcdDatabase.Parse(changed.Sections[0].Data, new("f")).Tokens.Select(token => token.DefaultText),
            Is.EqualTo(expected));
        Assert.That(changed.Pcds!.Bytes[^24..].ToArray(), Is.EqualTo(Pcds()[^24..]), "the other SKU");
    }

    [TestCase("1", "PB0919")]
    [TestCase("=1", "PB0919")]
    [TestCase("1=0x100000000", "PB0919")]
    [TestCase("1=-1", "PB0919")]
    [TestCase("2=2", "PB0919")]
    [TestCase("4=\"12345678\"", "PB0919")]
    [TestCase("4={256}", "PB0919")]
    [TestCase("4=\"", "PB0919")]
    [TestCase("6=1", "PB0919")]
    [TestCase("3=1", "PB0920")]
    [TestCase("MdePkg:5=1", "PB0920")]
    [TestCase("PcdCpuApStackSize=1", "PB0920")]
    [TestCase("Nobody:5=1", "PB0918")]
    public void A_wrong_override_is_refused(string argument, string code) =>
        Assert.That(Refusal(() => PcdOverrides.Apply([PcdPeim], [argument])).Code, Is.EqualTo(code));

    [Test]
    public void An_override_needs_a_database() =>
        Assert.That(Refusal(() => PcdOverrides.Apply([Peim.Parse(Code("A"), "f")], ["1=1"])).Code, Is.EqualTo("PB0921"));

    [Test]
    public void A_damaged_database_is_refused_or_can_be_changed() =>
        Gen.Select(Gen.Int[20, Pcds().Length - 1], Gen.Byte).Array[1, 3].Holds(
            changes =>
            {
                byte[] bytes = Pcds();
                Array.ForEach(changes, change => bytes[change.Item1] = change.Item2);
                try
                {
                    var database = PcdDatabase.Parse(bytes, new("f"));
                    PcdDatabase changed = database.With([PcdOverride.Parse("1=1"), PcdOverride.Parse("4={1}")]);
                    return changed.Tokens.Count == database.Tokens.Count;
                }
                catch (PreBootException exception)
                {
                    return exception.Findings.Count == 1;
                }
            },
            cases: 2000);
}
