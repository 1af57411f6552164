namespace PreBoot.Doctor;

/// <summary>The conditions of a script, at a boot in which nobody touches a key.</summary>
internal sealed class GrubConditions(SystemFiles files)
{
    /// <summary>Any other command, such as one that finds a disk or loads a font, is taken to succeed.</summary>
    public bool Holds(string[] command) => command switch
    {
        ["!", "!", .. var rest] => Holds([.. rest.SkipWhile(word => word == "!")]),
        ["!", .. var rest] => !Holds(rest),
        ["[", .. var terms, "]"] => Test(terms),
        ["test", .. var terms] => Test(terms),
        ["false" or "keystatus" or "cmostest", ..] => false,
        _ => true,
    };

    private static IEnumerable<string[]> Split(string[] terms, string separator)
    {
        int start = 0;
        while (Array.IndexOf(terms, separator, start) is >= 0 and int end)
        {
            yield return terms[start..end];
            start = end + 1;
        }

        yield return terms[start..];
    }

    private bool Test(string[] terms) => Split(terms, "-o").Any(alternative => Split(alternative, "-a").All(TestOne));

    private bool TestOne(string[] term) => term switch
    {
        [var text] => text.Length > 0,
        ["-n", var text] => text.Length > 0,
        ["-z", var text] => text.Length == 0,
        ["-f" or "-e" or "-s", var path] => files.Open(BootFolder.Find(files, path), isExpected: false) is not null,
        [var left, "=" or "==" or "-eq", var right] => left == right,
        [var left, "!=" or "-ne", var right] => left != right,
        ["!", not "!", ..] => !TestOne(term[1..]),
        _ => false,
    };
}
