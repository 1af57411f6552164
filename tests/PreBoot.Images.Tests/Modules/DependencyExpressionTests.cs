using CsCheck;
using static PreBoot.Images.Tests.Samples;

namespace PreBoot.Images.Tests;

public class DependencyExpressionTests
{
    private static readonly string[] Names = ["Pcd", "Stall", "Reset"];
    private static readonly Gen<bool[]> Installed = Gen.Bool.Array[Names.Length];

    [TestCase("TRUE END", "TRUE")]
    [TestCase("Pcd Stall AND Reset AND END", "Pcd AND Stall AND Reset")]
    [TestCase("Pcd Stall Reset OR AND END", "Pcd AND (Stall OR Reset)")]
    [TestCase("Pcd Stall AND NOT FALSE OR END", "NOT (Pcd AND Stall) OR FALSE")]
    public void It_prints_as_an_INF_file_has_it(string postfix, string text) =>
        Assert.That(Parse(postfix).ToString(), Is.EqualTo(text));

    [TestCase("", "Pcd", "Pcd")]
    [TestCase("Reset", "Pcd AND (Stall OR NOT Reset)", "Pcd Stall")]
    [TestCase("Pcd Reset", "Stall OR NOT Reset", "Stall")]
    public void What_is_lacking_leaves_out_what_is_met(string installed, string lacking, string missing)
    {
        DependencyExpression expression = Parse("Pcd Stall Reset NOT OR AND END");

        Assert.That(expression.Lacking(IsInstalled), Is.EqualTo(lacking));
        Assert.That(string.Join(' ', expression.Missing(IsInstalled).Select(KnownGuids.Describe)), Is.EqualTo(missing));

        bool IsInstalled(Guid ppi) => installed.Split(' ').Contains(KnownGuids.Describe(ppi));
    }

    [TestCase("", "no END")]
    [TestCase("Pcd", "no END")]
    [TestCase("Pcd AND END", "lacks an operand")]
    [TestCase("Pcd Stall END", "ends with 2 values")]
    [TestCase("SOR TRUE END", "for DXE drivers")]
    public void A_malformed_one_is_refused(string postfix, string cause) =>
        Assert.That(Refusal(() => Parse(postfix)).Cause, Does.Contain(cause));

    [Test]
    public void It_evaluates_as_the_stack_machine_of_the_specification() =>
        Gen.Select(Gen.OneOfConst([.. Names, "AND", "OR", "NOT", "TRUE", "FALSE"]).Array[1, 30], Installed).Holds(sample =>
        {
            (string[] words, bool[] installed) = sample;
            Stack<bool> stack = [];
            List<string> program = [];
            foreach (string word in words.Concat(Enumerable.Repeat("AND", words.Length)).Prepend("Pcd"))
            {
                if (stack.Count >= (word is "AND" or "OR" ? 2 : 0))
                {
                    program.Add(word);
                    stack.Push(word switch
                    {
                        "AND" => stack.Pop() & stack.Pop(),
                        "OR" => stack.Pop() | stack.Pop(),
                        "NOT" => !stack.Pop(),
                        "TRUE" or "FALSE" => word == "TRUE",
                        _ => installed[Array.IndexOf(Names, word)],
                    });
                }
            }

            DependencyExpression expression = Parse($"{string.Join(' ', program)} END");
            return expression.IsSatisfied(IsInstalled) == stack.Single()
                && expression.Lacking(IsInstalled) is null == stack.Single();

            bool IsInstalled(Guid ppi) => installed[Array.IndexOf(Names, KnownGuids.Describe(ppi))];
        });

    [TestCase("memorydiscovered")]
    [TestCase("gEfiPeiMemoryDiscoveredPpiGuid")]
    [TestCase("F894643D-C449-42D1-8EA8-85BDD8C65BDE")]
    [TestCase("{ 0xf894643d, 0xc449, 0x42d1, {0x8e, 0xa8, 0x85, 0xbd, 0xd8, 0xc6, 0x5b, 0xde } }")]
    public void A_GUID_is_taken_in_every_form_that_EDK_II_writes(string text) =>
        Assert.That(KnownGuids.Parse(text, "--ppi"), Is.EqualTo(new Guid("f894643d-c449-42d1-8ea8-85bdd8c65bde")));

    [Test]
    public void A_mistyped_name_gets_a_suggestion() => Assert.That(
        Refusal(() => KnownGuids.Parse("MemoryDiscoverd", "--ppi")),
        Has.Property("Code").EqualTo("PB0918").And.Property("Remedy").EqualTo("Did you mean MemoryDiscovered?"));

    private static DependencyExpression Parse(string postfix) => DependencyExpression.Parse(new(Assemble(postfix), new("f"), ""));

    private static byte[] Assemble(string postfix) =>
    [
        .. postfix.Split(' ', StringSplitOptions.RemoveEmptyEntries).SelectMany(word =>
            Array.IndexOf(["AND", "OR", "NOT", "TRUE", "FALSE", "END", "SOR"], word) is >= 0 and int index
                ? [(byte)(3 + index)]
                : (byte[])[2, .. KnownGuids.Parse(word, "").ToByteArray()]),
    ];
}
