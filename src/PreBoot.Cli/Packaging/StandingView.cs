using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Cli;

/// <summary>Shows how the processors of each input stand to a release.</summary>
internal static class StandingView
{
    public static void Write(Terminal terminal, IReadOnlyList<Standing> standings)
    {
        foreach (IGrouping<string, Standing> input in standings.GroupBy(row => row.Input))
        {
            var table = new Columns("state", "signature", "name", "f-m-s", "mask", "has", "release") { Optional = [3] };
            foreach (Standing row in input)
            {
                table.Add(
                    row.IsBehind ? $"[red]{row.StateKey}[/]" : row.StateKey,
                    row.Target.Signature.ToString(),
                    row.Own.Vendor.NameOf(row.Target.Signature) ?? "",
                    row.Target.Signature.FamilyModelStepping,
                    row.Own.Vendor.DescribeMask(row.Target),
                    Hex.Dword(row.Own.Revision),
                    row.Released is { } released ? Hex.Dword(released.Revision) : "-");
            }

            table.Write(terminal.Results, Terminal.Literal(input.Key));
        }
    }
}
