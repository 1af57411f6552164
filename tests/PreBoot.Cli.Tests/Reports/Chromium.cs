using System.Net;
using System.Text.RegularExpressions;

namespace PreBoot.Cli.Tests;

/// <summary>A page after headless Chromium has loaded it and run its scripts.</summary>
/// <param name="Document">Its elements, as markup.</param>
/// <param name="Console">Every message on its console: uncaught exceptions and refusals by its security policy too.</param>
internal sealed record Chromium(string Document, IReadOnlyList<string> Console)
{
    public static Chromium Open(string path, string fragment = "")
    {
        using var profile = new TempFolder();
        ToolResult result = Tool.Require("chromium", "chromium").Succeed(
        [
            "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
            "--disable-component-update", "--disable-sync", $"--user-data-dir={profile.Root}", "--window-size=1200,900",
            .. Environment.IsPrivilegedProcess ? ["--no-sandbox"] : (string[])[],
            "--enable-logging=stderr", "--dump-dom", new Uri(path).AbsoluteUri + fragment,
        ]);
        return new(result.Output, [.. Regex.Matches(result.Errors, ":CONSOLE.*").Select(message => message.Value)]);
    }

    /// <summary>The text of the first element with a tag. It fails if that has elements inside.</summary>
    public string TextOf(string tag)
    {
        Match match = Regex.Match(Document, $"<{tag}(?: [^>]*)?>([^<]*)</{tag}>");
        Assert.That(match.Success, $"The page has no {tag} with plain text.");
        return WebUtility.HtmlDecode(match.Groups[1].Value);
    }
}
