using System.CommandLine;
using System.CommandLine.Parsing;
using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;
using Spectre.Console;

namespace PreBoot.Cli;

internal static class ExploreCommand
{
    public static Command Create(Terminal terminal)
    {
        var runs = new Option<int>("--runs")
        {
            Description = "How many seeds to try, from --seed on.",
            HelpName = "N",
            DefaultValueFactory = _ => 1000,
            CustomParser = NumberOption.Parse(1, int.MaxValue),
        };
        var shard = new Option<Shard?>("--shard")
        {
            Description = "Run only part I of N of the seeds, counting from 1.",
            HelpName = "I/N",
            CustomParser = ParseShard,
        };
        var command = new DocumentedCommand(
            "explore",
            "Boot under many interleavings, and print how to replay each kind of failure.",
            new Example("Try 10,000 interleavings", "preboot explore two-socket --runs 10000"),
            new Example("One job of a CI matrix, with faults", "preboot explore --runs 10000 --inject-faults --shard 2/4"),
            new Example(
                "Try EDK II's own modules",
                "preboot explore desktop --peim OVMF_CODE_4M.fd:PcdPeim --peim OVMF_CODE_4M.fd:CpuMpPei"),
            new Example("Keep a page of the first seed that fails", "preboot explore two-socket --html failure.html"));
        var inputs = new BootOptions();
        var outputs = new ReportOptions();
        inputs.AddTo(command);
        command.Add(runs);
        command.Add(shard);
        outputs.AddTo(command);
        command.SetAction(parsed =>
        {
            outputs.CheckFiles(parsed);
            Boot boot = inputs.Read(parsed);
            if (boot.UsesSamples)
            {
                terminal.Say(ReportOptions.SamplesNotice);
            }

            Exploration exploration = Explore(boot, parsed.GetValue(runs), parsed.GetValue(shard) ?? new Shard(1, 1), terminal);
            string name = boot.Definition.Spec.Name;
            string Replay(Schedule schedule) => inputs.ReplayCommand(parsed, schedule);
            outputs.WriteJUnit(parsed, () => JUnit.Of(exploration, name, Replay));
            if (outputs.WantsTrace(parsed))
            {
                Schedule shown = exploration.Failures is [var first, ..]
                    ? first.Schedule
                    : boot.Schedule with { Seed = exploration.FirstSeed };
                outputs.WriteTraceAndPage(parsed, (boot with { Schedule = shown, RecordsTrace = true }).Run(), Replay(shown));
            }

            if (outputs.WantsJson(parsed))
            {
                terminal.WriteJson(ExplorationJson.Of(exploration, name, Replay), ReportJsonContext.Default.ExplorationJson);
            }
            else if (!outputs.WritesFileToStandardOutput(parsed))
            {
                Show(exploration, name, Replay, terminal);
            }

            return exploration.Ok ? ExitStatus.Good : ExitStatus.CheckFailed;
        });
        return command;
    }

    private static Shard? ParseShard(ArgumentResult argument)
    {
        string text = argument.Tokens[0].Value;
        if (text.Split('/') is [var first, var second]
            && int.TryParse(first, out int index) && int.TryParse(second, out int count) && index >= 1 && index <= count)
        {
            return new Shard(index, count);
        }

        argument.AddError($"--shard takes I/N with I from 1 to N, such as 2/4, not '{text}'.");
        return null;
    }

    private static Exploration Explore(Boot boot, int runs, Shard shard, Terminal terminal)
    {
        if (!Terminal.ShowsProgress)
        {
            return boot.Explore(runs, shard);
        }

        (int start, int end) = shard.RangeOf(runs);
        return terminal.Messages.Live.Progress().AutoClear(true)
            .Start(bars => boot.Explore(runs, shard, new Bar(bars.AddTask("exploring", maxValue: end - start))));
    }

    private static void Show(Exploration exploration, string machine, Func<Schedule, string> replay, Terminal terminal)
    {
        MarkupWriter console = terminal.Results;
        foreach (ExploredFailure failure in exploration.Failures)
        {
            console.MarkupLine($"[bold]{Plural.Of(failure.Runs, "run")} failed like seed {failure.Schedule.Seed}:[/]");
            foreach (Finding finding in failure.Findings)
            {
                FindingView.Write(console, finding);
            }

            // Past the console, whose wrapping would break the command.
            terminal.Out.WriteLine($"Replay: {PlainText.Escape(replay(failure.Schedule))}\n");
        }

        foreach (Finding warning in exploration.Warnings)
        {
            FindingView.Write(console, warning);
            console.WriteLine();
        }

        string passed = exploration.HadNoPatch ? "[bold yellow]NO PATCH[/]: " : "[bold green]PASS[/]: ";
        console.MarkupLine(
            (exploration.Ok ? passed : $"[bold red]FAIL[/]: {exploration.FailedRuns} of ")
            + $"{Plural.Of(exploration.Runs, "run")} of {Terminal.Literal(machine)}, from seed {exploration.FirstSeed}");
    }

    private sealed class Bar(ProgressTask task) : IProgress<int>
    {
        public void Report(int value) => task.Value = value;
    }
}
